package spelling

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Fold reduces text to its letters and digits, in lower case with no accents,
// so that "Date/Time" and "date_time" compare equal.
func Fold(text string) string {
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(text)))
}

// months are in English, French, German, Spanish, Italian, Dutch and Portuguese.
var months = func() map[string]int {
	numbers := map[string]int{}
	for i, names := range []string{
		"jan january janv janvier januar janner ene enero gen gennaio januari janeiro",
		"feb february fev fevr fevrier februar febrero febbraio februari fevereiro",
		"mar march mars marz mrz marzo maart mrt marco",
		"apr april avr avril abr abril aprile",
		"may mai mayo mag maggio mei maio",
		"jun june juin juni junio giu giugno junho",
		"jul july juil juillet juli julio lug luglio julho",
		"aug august aout ago agosto augustus",
		"sep sept september septembre septiembre set settembre setembro",
		"oct october octobre okt oktober octubre ott ottobre out outubro",
		"nov november novembre noviembre novembro",
		"dec december decembre dez dezember dic diciembre dicembre dezembro",
	} {
		for name := range strings.FieldsSeq(names) {
			numbers[name] = i + 1
		}
	}
	return numbers
}()

// fillers are the words in a date that say nothing more.
var fillers = set(`t st nd rd th er of at de a um
	mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday
	lun mer jeu ven sam dim lundi mardi mercredi jeudi vendredi samedi dimanche
	mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag`)

// The second line holds spreadsheets' errors, and the third the codes that
// stand in for a value at gauges that are iced, broken or out of season.
var missing = set(`nan -nan +nan inf -inf +inf infinity -infinity +infinity ∞ na n/a n.a. n.a nd n.d. n/d s/d k.a. n.v. null nil none missing nodata ? . - -- --- ---- – — * ** ***
	#n/a #nv #div/0! #value! #ref! #num! #name? #null!
	ice eqp ssn dis rat mnt bkw zfl fld dry m mm`)

// IsMissing reports whether text is a usual way to say that there is no number.
func IsMissing(text string) bool {
	if text == "" || missing[strings.ToLower(text)] {
		return true
	}
	if isDigit(text[len(text)-1]) || len(text) > 40 {
		return false
	}
	// A number's or a time's shape, struck out: XXX,XXX or --:--.
	if len(text) >= 3 && (strings.Trim(text, "Xx.,:") == "" || strings.Trim(text, "-–_.,:/#* ") == "") {
		return true
	}
	return missingPhrases[Fold(text)]
}

// missingPhrases are as Fold gives them.
var missingPhrases = set(`nodata novalue noreading norecord notavailable unavailable notmeasured notrecorded nodataavailable missingvalue missingdata
	invalid undefined unknown error err offline gap void
	keinwert keinewerte keinedaten keineangabe fehlt fehlwert lucke luecke ausfall ungultig nichtverfugbar
	absent manquant manquante indisponible lacune pasdedonnee pasdedonnees sansvaleur
	sindato sindatos semdados mancante nondisponibile geenwaarde geendata ontbreekt saknas brakdanych`)

func set(words string) map[string]bool {
	members := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		members[word] = true
	}
	return members
}
