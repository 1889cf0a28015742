package api

import (
	"cmp"
	"fmt"
	"iter"
	"strconv"
)

const (
	defaultPage = 1000
	largestPage = 100_000
)

// paging is the parameters of a list.
type paging struct {
	Limit  int    `query:"limit" doc:"The most items to return."`
	Cursor string `query:"cursor" doc:"The next of the page before."`
}

// Page is part of the answer to a list.
type Page struct {
	Next string `json:"next,omitempty"` // the cursor of the next page, if there is one
}

func (p paging) size(fallback int) int { return min(cmp.Or(p.Limit, fallback), largestPage) }

func (p paging) position() (int64, error) {
	position, err := strconv.ParseInt(cmp.Or(p.Cursor, "0"), 10, 64)
	if err != nil {
		return 0, invalid(fmt.Errorf("the cursor %q did not come from this route", p.Cursor))
	}
	return position, nil
}

// pageOf takes one page of the items, converting only those on it.
func pageOf[T, U any](p paging, items iter.Seq[T], convert func(T) U) (list []U, page Page, err error) {
	skip, err := p.position()
	if err != nil {
		return nil, page, err
	}
	list, seen := []U{}, int64(0)
	for item := range items {
		seen++
		if seen <= skip {
			continue
		}
		if len(list) == p.size(defaultPage) {
			return list, Page{Next: strconv.FormatInt(seen-1, 10)}, nil
		}
		list = append(list, convert(item))
	}
	return list, page, nil
}

func same[T any](item T) T { return item }
