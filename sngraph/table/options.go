package table

import "time"

// Options settle what a file leaves ambiguous. The zero value detects
// everything, and errors name the flag that matches the field to set.
type Options struct {
	Zone      *time.Location // --timezone, for times with no offset; nil is UTC
	Encoding  string         // --encoding, such as windows-1250 or shift_jis
	Delimiter string         // --delimiter: one character, "tab" or "space"
	Decimal   string         // --decimal: "point" or "comma"
	DateOrder string         // --date-order: "dmy", "mdy" or "ymd"
	Sheet     string         // --sheet of a workbook, or the key of a list in JSON

	// Warn, if set, hears once of each thing that was assumed or left out.
	Warn func(message string)
}
