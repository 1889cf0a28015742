package flowpaths

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func randomRule(rng *rand.Rand) Rule {
	rule := Rule{Name: "r", Motif: randomMotif(rng), MinHops: rng.IntN(4), NotifyWithin: allen.Duration(1 + rng.IntN(80))}
	rule.Patience, rule.Settle = new(allen.Duration(rng.IntN(12))), allen.Duration(rng.IntN(2)*rng.IntN(8))
	rule.Scale = Scale{Normal: []string{"", "", "High"}[rng.IntN(3)], Hold: 2, Overdue: allen.Duration(rng.IntN(9))}
	if rule.Validate(categories) != nil {
		rule.MaxDelay = new(allen.Duration(8))
	}
	return rule
}

func summary(incidents []*Incident, withStatus bool) (lines []string) {
	for _, incident := range incidents {
		if incident.Withdrawn() {
			continue
		}
		var steps []string
		for _, step := range incident.Steps {
			steps = append(steps, fmt.Sprintf("%s%d", step.Sensor, step.Interval()))
		}
		slices.Sort(steps)
		if withStatus {
			steps = append(steps, fmt.Sprint(incident.Status, incident.Reason, incident.Links))
		}
		lines = append(lines, strings.Join(steps, " "))
	}
	slices.Sort(lines)
	return lines
}

// alarmingByDefinition reports whether a Value meets the rule's condition or is worse.
func alarmingByDefinition(rule Rule, value sngraph.Value) bool {
	rank, wanted := slices.Index(categories, value.(string)), slices.Index(categories, rule.Value.(string))
	worse := rule.Op == "=" && rule.Value == "Mid" && value == map[string]string{"": "High", "High": "Low"}[rule.Scale.Normal]
	return worse || map[string]bool{"=": rank == wanted, ">=": rank >= wanted, ">": rank > wanted, "<>": rank != wanted}[rule.Op]
}

// continuesByDefinition looks at each instant between two episodes of a sensor.
func continuesByDefinition(g *sngraph.Graph, rule Rule, earlier, later Step) bool {
	silent := allen.Duration(0)
	for at := earlier.Episode.End; at < later.Episode.Start; at++ {
		value := g.Attribute("v").Of(earlier.Node).At(at)
		silent++
		if value != nil {
			silent = 0
		}
		if silent > *rule.Patience || (value != nil && !alarmingByDefinition(rule, value) && later.Episode.Start.Sub(at) > rule.Settle) {
			return false
		}
	}
	return earlier.Node == later.Node
}

func TestIncidentsEqualBruteForce(t *testing.T) {
	store, compared := openStore(t), 0
	for seed := range uint64(1000) {
		rng := rand.New(rand.NewPCG(seed, 2))
		g, rule := randomWorld(store, rng).Graph(), randomRule(rng)
		paths, complete := brute{g, rule.Motif}.paths()
		if !complete {
			continue
		}
		pieces := map[Step]*[]Step{}
		steps, links := brute{g, rule.Motif}.steps(), brute{g, rule.Motif}.links()
		for i, s := range steps {
			pieces[s] = &[]Step{s}
			if i > 0 && continuesByDefinition(g, rule, steps[i-1], s) {
				links[s] = append(links[s], steps[i-1])
			}
		}
		for s, following := range links {
			for _, next := range following {
				if from, to := pieces[next], pieces[s]; from != to {
					for _, moved := range *from {
						*to, pieces[moved] = append(*to, moved), to
					}
				}
			}
		}
		want := map[*[]Step]*Incident{}
		for _, p := range paths {
			if piece := pieces[p.Steps[0]]; len(p.Steps) > rule.MinHops && want[piece] == nil {
				want[piece] = new(Incident)
				for _, s := range *piece {
					want[piece].Steps = append(want[piece].Steps, Episode{g.Node(s.Node).ID, s.Episode.Start, s.Episode.End})
				}
			}
		}
		if got, want := summary(must(Incidents(g, rule)), false), summary(slices.Collect(maps.Values(want)), false); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\n got %v\nwant %v", seed, got, want)
		}
		compared += len(want)
	}
	if compared < 1000 {
		t.Errorf("only %d incidents were compared", compared)
	}
}

// mayFollow lists the events that a receiver can hear after each.
var mayFollow = map[EventType][]EventType{
	"":                  {IncidentOpened},
	IncidentOpened:      whileOpen,
	IncidentExtended:    whileOpen,
	IncidentWorsened:    whileOpen,
	IncidentUnconfirmed: whileOpen,
	IncidentReopened:    whileOpen,
	IncidentResolved:    {IncidentReopened},
}

var whileOpen = []EventType{IncidentExtended, IncidentWorsened, IncidentUnconfirmed, IncidentResolved}

// expectEnds compares the ends of the incidents with those found afresh. The reason
// of one that was announced is that of the moment at which it was resolved.
func expectEnds(t *testing.T, seed uint64, g *sngraph.Graph, rule Rule, live []*Incident) {
	t.Helper()
	for _, want := range must(Incidents(g, rule)) {
		got := live[slices.IndexFunc(live, func(i *Incident) bool { return !i.Withdrawn() && slices.Equal(i.Steps, want.Steps) })]
		sameEnd := got.Status == want.Status && got.Reason == want.Reason && got.ResolvedAt == want.ResolvedAt
		if !slices.Equal(got.Links, want.Links) || (got.Told == "" && !sameEnd) || (g.Now() == 1000 && got.Status != want.Status) {
			t.Fatalf("seed %d, %+v:\n got %#v\nwant %#v", seed, rule, got, want)
		}
	}
}

func TestLiveDetectionEqualsTheBacktest(t *testing.T) {
	store := openStore(t)
	for seed := range uint64(900) {
		rng := rand.New(rand.NewPCG(seed, 3))
		w, rule, now := randomWorld(store, rng), randomRule(rng), allen.Instant(30)
		if seed%3 == 0 {
			now = 900 // all of it is history
		}
		tracker, stored, heard := NewTracker(rule), map[string]*Incident{}, map[string]EventType{}
		for round := range 40 {
			for range rng.IntN(4) {
				w.disturb(rng)
			}
			for n, during := 0, randomInterval(rng, 5); round%4 == 0 && n < w.Graph().NodeCount(); n++ {
				w.set(n, during, "Low") // a whole network reporting at once
			}
			now += allen.Instant(rng.IntN(5) - 1) // clocks step back too
			g := w.Graph().At(now)
			for _, change := range append(tracker.Update(g), tracker.Resolve(now)...) {
				stored[change.ID] = change.Incident
				if change.Forget {
					delete(stored, change.ID)
				}
				if change.Announce == "" {
					continue
				}
				if !slices.Contains(mayFollow[heard[change.ID]], change.Announce) {
					t.Fatalf("seed %d: %s after %q", seed, change.Announce, heard[change.ID])
				}
				heard[change.ID] = change.Announce
				for _, reach := range change.Reached() {
					n, _ := g.Lookup(reach.Sensor)
					if change.Reason == Recovered && alarmingByDefinition(rule, g.Attribute("v").Of(n).Last().Value) {
						t.Fatalf("seed %d: %s has not recovered", seed, reach.Sensor)
					}
				}
			}
			live := slices.Collect(maps.Values(stored))
			if got, want := summary(live, false), summary(must(Incidents(g, rule)), false); !slices.Equal(got, want) {
				t.Fatalf("seed %d, round %d, %+v:\n got %v\nwant %v", seed, round, rule, got, want)
			}
			if now > 500 {
				expectEnds(t, seed, g, rule, live)
			}
			if rng.IntN(10) == 0 {
				tracker = ResumeTracker(rule, g, live, tracker.Issued())
			}
		}
		g := w.Graph().At(1000)
		for _, change := range append(tracker.Update(g), tracker.Resolve(1000)...) {
			stored[change.ID] = change.Incident
			if change.Alerting() && change.Status == Resolved {
				t.Fatalf("seed %d: %s was resolved in silence", seed, change.ID)
			}
		}
		expectEnds(t, seed, g, rule, slices.Collect(maps.Values(stored)))
	}
}

// Readings in order mostly prolong the last Value, which the tracker takes short cuts for.
func TestProlongedValuesGiveTheIncidentsOfTheBacktest(t *testing.T) {
	store, compared := openStore(t), 0
	for seed := range uint64(250) {
		rng := rand.New(rand.NewPCG(seed, 4))
		w, rule := newWorld(store, 40), randomRule(rng)
		if rng.IntN(2) == 0 {
			rule.Kind, rule.Relations, rule.MinDelay, rule.MaxDelay = Flow, nil, nil, new(allen.Duration(12))
		}
		var links []sngraph.EdgeRow
		for n := range 9 { // the other nodes make quiet differences the most, as in a large network
			links = append(links, link(n, n+1+rng.IntN(2), []allen.Interval{allen.Always(), allen.Always(), randomInterval(rng, 30)}[rng.IntN(3)]))
		}
		ok(w.AddEdges(links))
		tracker, live := NewTracker(rule), rng.IntN(3) == 0
		for round := range 40 {
			for n := range 40 {
				tails := w.Tails("v")
				last := tails.Of(sngraph.NodeID(n))
				switch end := int(last.End) + 1 + rng.IntN(3); {
				case n <= 10 && rng.IntN(4) == 0: // it falls behind
				case last.Empty() || (n <= 10 && rng.IntN(6) == 0):
					w.set(n, between(int(last.End)+rng.IntN(2), end+1), []sngraph.Value{"Low", "Mid", "High"}[rng.IntN(3)*min(1, 10/max(n, 1))])
				default:
					tails.Prolong(sngraph.NodeID(n), allen.Instant(end))
				}
			}
			g := w.Graph().At(1000)
			if live {
				g = g.At(allen.Instant(3 * round / 2))
			}
			tracker.Update(g)
			got, want := summary(tracker.Incidents(), false), summary(must(Incidents(g, rule)), false)
			compared += len(want)
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d, round %d, %+v:\n got %v\nwant %v", seed, round, rule, got, want)
			}
			tracker.Resolve(g.Now())
			if !slices.Equal(summary(tracker.Incidents(), true), summary(must(Incidents(g, rule)), true)) && !live {
				t.Fatalf("seed %d, round %d: the links or the statuses differ", seed, round)
			}
		}
	}
	if compared < 10_000 {
		t.Errorf("only %d incidents were compared", compared)
	}
}

func TestTheLifeOfAnIncident(t *testing.T) {
	w := newWorld(openStore(t), 5) // n0 → n1 → n4 ← n3 ← n2
	ok(w.AddEdges([]sngraph.EdgeRow{link(0, 1, allen.Always()), link(1, 4, allen.Always()), link(2, 3, allen.Always()), link(3, 4, allen.Always())}))
	for n := range 5 {
		w.set(n, between(0, 500), "Low")
	}
	tracker := NewTracker(Rule{Name: "r", MinHops: 1, NotifyWithin: 1000, Patience: new(allen.Duration(9)), Scale: Scale{Hold: 2, Overdue: 4}, Motif: Motif{
		Kind: Flow, Variable: "v", Op: "=", Value: "High", Direction: sngraph.Forward, MaxDelay: new(allen.Duration(50)),
	}})
	expect := func(now allen.Instant, want string) {
		t.Helper()
		var got []string
		for _, c := range append(tracker.Update(w.Graph().At(now)), tracker.Resolve(now)...) {
			if c.Announce != "" {
				got = append(got, strings.TrimSpace(fmt.Sprintln(c.ID, c.Announce[len("incident."):], c.Reason, c.MergedInto)))
			}
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("at %d: got %q, want %q", now, got, want)
		}
	}
	high := func(n, start, end int) { w.set(n, between(start, end), "High") }

	high(0, 10, 40)
	expect(15, "")
	high(1, 20, 40)
	high(2, 12, 40)
	high(3, 22, 40)
	expect(25, "r-1 opened; r-2 opened")
	high(4, 30, 40)
	expect(35, "r-1 extended; r-2 resolved merged r-1")
	expect(80, "") // a step could still start
	expect(81, "r-1 resolved recovered")
	high(4, 30, 500)
	expect(90, "r-1 reopened")
	expect(499, "")
	expect(502, "")
	expect(503, "r-1 unconfirmed")
	tracker.Deaf = func(sngraph.NodeID) allen.Set { return allen.Set{between(505, 520)} }
	expect(524, "")
	expect(525, "r-1 resolved no-data")
	w.set(4, between(30, 500), "Low")
	expect(530, "r-2 reopened; r-2 resolved recovered")
	high(0, 600, 900)
	high(1, 610, 900)
	expect(620, "r-3 opened")
	w.set(1, between(610, 900), "Low")
	expect(630, "r-3 resolved retracted")
	high(2, 700, 710)
	high(3, 705, 710)
	expect(1711, "") // history wakes nobody
}

func BenchmarkTrackerUpdate(b *testing.B) {
	w := waves(b)
	tracker := NewTracker(Rule{Name: "r", MinHops: 3, Motif: Motif{
		Kind: Flow, Variable: "v", Op: "=", Value: "High", Direction: sngraph.Forward, MaxDelay: new(allen.Duration(100)),
	}})
	tracker.Update(w.Graph().At(0))
	for i := 0; b.Loop(); i++ {
		start := 101_000 + i/20*1000 + i%20*10
		w.set(i%20, between(start, start+25), "High")
		tracker.Update(w.Graph().At(allen.Instant(start + 30)))
	}
}

func TestAMeshCannotHoldUpTheTracker(t *testing.T) {
	w := newWorld(openStore(t), 19) // a path alternates between 7 and 12 nodes, so has at most 14 hops
	for a := range 19 {
		w.set(a, between(0, 10), "High")
		for b := 7; a < 7 && b < 19; b++ {
			ok(w.AddEdges([]sngraph.EdgeRow{link(a, b, allen.Always())}))
		}
	}
	rule := Rule{Name: "r", MinHops: 15, Motif: Motif{Kind: Pairwise, Variable: "v", Value: "High", Direction: sngraph.Both}}
	if incidents := must(Incidents(w.Graph(), rule)); len(incidents) != 1 {
		t.Errorf("%d incidents", len(incidents))
	}
}
