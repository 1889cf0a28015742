package monitor

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// An incident's record holds the first page of each of its lists. Further pages have
// records of their own, so that a change to a large incident writes only what it changes.

const (
	incidents table[*flowpaths.Incident] = "incidents"

	stepPages     table[[]flowpaths.Episode] = "incident-steps"
	linkPages     table[[][2]int]            = "incident-links"
	reachPages    table[[]flowpaths.Reach]   = "incident-reached"
	foreseenPages table[[]flowpaths.Arrival] = "incident-foreseen"

	pageSize = 128
)

func page[T any](list []T, number int) []T {
	return list[min(number*pageSize, len(list)):min((number+1)*pageSize, len(list))]
}

// putPages stores the later pages that differ, and returns the first.
func putPages[T comparable](tx *sngraph.Tx, t table[[]T], id string, old, list []T) []T {
	for number := 1; number*pageSize < max(len(old), len(list)); number++ {
		switch own := page(list, number); {
		case len(own) == 0:
			t.remove(tx, id+"/"+sequenceKey(number))
		case !slices.Equal(own, page(old, number)):
			t.put(tx, id+"/"+sequenceKey(number), own)
		}
	}
	return page(list, 0)
}

func reachedInCourse(i *flowpaths.Incident) []flowpaths.Reach {
	if i.Course == nil {
		return nil
	}
	return i.Course.Reached
}

// storeIncident writes one or, if it is nil, removes it.
func (w *writer) storeIncident(id string, incident *flowpaths.Incident) {
	var old, head flowpaths.Incident
	if stored := w.stored[id]; stored != nil {
		old = *stored
	}
	if incident != nil {
		head = *incident
	}
	head.Steps = putPages(w.tx, stepPages, id, old.Steps, head.Steps)
	head.Links = putPages(w.tx, linkPages, id, old.Links, head.Links)
	head.Foreseen = putPages(w.tx, foreseenPages, id, old.Foreseen, head.Foreseen)
	reached := putPages(w.tx, reachPages, id, reachedInCourse(&old), reachedInCourse(&head))
	if head.Course != nil {
		head.Course = new(*head.Course)
		head.Course.Reached = reached
	}
	if incident == nil {
		delete(w.stored, id)
		incidents.remove(w.tx, id)
		return
	}
	w.stored[id] = incident
	incidents.put(w.tx, id, &head)
}

func loadPages[T any](view *sngraph.View, t table[[]T], all map[string]*flowpaths.Incident, list func(*flowpaths.Incident) *[]T) (err error) {
	reading := t.each(view, func(key string, page []T) {
		incident := all[key[:strings.LastIndexByte(key, '/')]]
		if incident == nil {
			err = fmt.Errorf("%w: %s %q is of no incident", sngraph.ErrDamaged, string(t), key)
			return
		}
		*list(incident) = append(*list(incident), page...)
	})
	return errors.Join(reading, err)
}

func loadStoredIncidents(view *sngraph.View) (map[string]*flowpaths.Incident, error) {
	all := map[string]*flowpaths.Incident{}
	err := errors.Join(
		incidents.each(view, func(id string, incident *flowpaths.Incident) { all[id] = incident }),
		loadPages(view, stepPages, all, func(i *flowpaths.Incident) *[]flowpaths.Episode { return &i.Steps }),
		loadPages(view, linkPages, all, func(i *flowpaths.Incident) *[][2]int { return &i.Links }),
		loadPages(view, reachPages, all, func(i *flowpaths.Incident) *[]flowpaths.Reach { return &i.Course.Reached }),
		loadPages(view, foreseenPages, all, func(i *flowpaths.Incident) *[]flowpaths.Arrival { return &i.Foreseen }))
	for _, incident := range all {
		restoreOpenStarts(incident)
	}
	return all, err
}

// restoreOpenStarts mends a stored incident: JSON writes an open start as null,
// which reads back as the other open end.
func restoreOpenStarts(incident *flowpaths.Incident) {
	for i := 0; i < len(incident.Steps) && incident.Steps[i].Start.Open(); i++ {
		incident.Start, incident.Steps[i].Start = allen.Beginning, allen.Beginning
	}
	for i := 0; incident.Course != nil && i < len(incident.Course.Reached) && incident.Course.Reached[i].Since.Open(); i++ {
		incident.Course.Reached[i].Since = allen.Beginning
	}
}

func incidentsByRule(all map[string]*flowpaths.Incident) map[string][]*flowpaths.Incident {
	byRule := map[string][]*flowpaths.Incident{}
	for _, id := range slices.Sorted(maps.Keys(all)) {
		incident := all[id]
		byRule[incident.Rule] = append(byRule[incident.Rule], incident)
	}
	return byRule
}
