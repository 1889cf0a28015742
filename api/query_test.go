package api

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestOnlyAWriteTokenChangesAnythingThroughAQuery(t *testing.T) {
	_, handler := guarded(t)
	expect := func(token Scope, text string, status int, want string) string {
		t.Helper()
		answer := askWith(handler, http.MethodPost, v1+"/query", strings.NewReader(fmt.Sprintf(`{"query": %q, "params": {"id": "b"}}`, text)), "Authorization", "Bearer "+string(token))
		if answer.Code != status || !strings.Contains(answer.Body.String(), want) {
			t.Errorf("%s as %s: %d %s", text, token, answer.Code, answer.Body)
		}
		return answer.Body.String()
	}
	everything := func() (all string) {
		for _, query := range []string{"SELECT n, n.attributes MATCH (n)", "SELECT e MATCH ()-[e]->()", "SHOW GRAPHS", "SHOW INDEXES"} {
			all += expect(Read, query, http.StatusOK, "rows")
		}
		return all
	}
	for _, text := range []string{
		"CREATE (:N {id: 'n'})", "match (s {id: $id}) set s.name = 'Weir'", "/* SELECT */ MATCH (s {id: $id})-[e]->() DELETE e", "MATCH (s {id: $id}) ERASE s",
		"CREATE GRAPH g AS main", "CREATE OR REPLACE GRAPH g AS difference(main, main)", "DROP GRAPH g",
	} {
		before := everything()
		expect(Read, text, http.StatusForbidden, "scope write")
		expect(Read, "EXPLAIN "+text, http.StatusOK, "plan")
		expect(Write, "EXPLAIN "+text, http.StatusOK, "plan")
		if everything() != before {
			t.Errorf("%s changed something before it was allowed to", text)
		}
		expect(Write, text, http.StatusOK, "rows")
		if everything() == before {
			t.Errorf("%s changed nothing", text)
		}
	}
	expect(Write, "CREATE (:N {id: 'a'})", http.StatusConflict, `"constraint":"unique-id (1)"`)
	expect(Write, "MATCH (s) SET s.name = $name", http.StatusBadRequest, `"column":24`)
}
