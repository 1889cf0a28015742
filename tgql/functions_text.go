package tgql

import (
	"math"
	"strings"
)

func init() {
	register(
		function{name: "range", fewest: 2, most: 3, apply: numberRange},
		function{name: "substring", fewest: 2, most: 3, apply: substring},
		ofTwo("split", split),
		function{name: "replace", fewest: 3, most: 3, apply: replace},
	)
}

// numberRange includes both of its ends, as in Cypher.
func numberRange(c invocation) any {
	numbers := []float64{0, 0, 1}
	for i := range c.args {
		c.whole(c.call.Args[i], c.args[i]) // only to check, since it caps large numbers
		numbers[i] = c.number(i)
	}
	first, last, step := numbers[0], numbers[1], numbers[2]
	if step == 0 {
		c.fail(c.call.Args[2], "the step cannot be 0")
	}
	count := int(min(max(math.Floor((last-first)/step)+1, 0), 1<<40))
	c.transient(count * sizeOf(first))
	list := make([]any, count)
	for i := range list {
		c.tick()
		list[i] = first + float64(i)*step
	}
	return list
}

// substring counts characters from 0.
func substring(c invocation) any {
	text := []rune(argument[string](c, 0))
	characters := func(i int) int {
		n := c.whole(c.call.Args[i], c.args[i])
		if n < 0 {
			c.fail(c.call.Args[i], "this cannot be negative")
		}
		return min(n, len(text))
	}
	text = text[characters(1):]
	if len(c.args) == 3 {
		text = text[:characters(2)]
	}
	return string(text)
}

func split(c invocation) any {
	text, separator := argument[string](c, 0), argument[string](c, 1)
	c.transient(len(text) + (strings.Count(text, separator)+1)*sizeOf(""))
	return listOf(strings.Split(text, separator))
}

func replace(c invocation) any {
	text, old, replacement := argument[string](c, 0), argument[string](c, 1), argument[string](c, 2)
	c.transient(len(text) + strings.Count(text, old)*(len(replacement)-len(old)))
	return strings.ReplaceAll(text, old, replacement)
}
