package tgql_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sn-tgraph/sntgraph/sngraph/synthetic"
	"github.com/sn-tgraph/sntgraph/tgql"
)

func Example() {
	g, err := synthetic.People(100, 1).Graph()
	if err != nil {
		log.Fatal(err)
	}
	q, err := tgql.Prepare(`SELECT b.Name MATCH (a:Person), (b:Person)
		WHERE a.id = $from AND b.id = 'p3' AND cPath((a)-[:Friend*3]->(b), '2000', '2000')`,
		tgql.Environment{Graph: g, Params: map[string]any{"from": "p0"}})
	if err != nil {
		log.Fatal(err)
	}
	for row, err := range q.Rows(context.Background()) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(tgql.Formatter{}.Format(row[0]))
	}
	// Output: Person 3
}
