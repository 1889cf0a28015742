package readingfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// names lists the usual headings of one role as table.Key gives them, the
// likeliest first.
type names []string

func (n names) rank(heading string) int { return slices.Index(n, table.Key(heading)) }
func (n names) has(heading string) bool { return n.rank(heading) >= 0 }

var (
	sensorNames = names(strings.Fields(`sensor sensorid deviceid device deveui
		stationid stationno stationnumber stationcode stationreference codestation stationsid stationsnummer messstellennummer
		siteno siteid sitenumber sitecode monitoringlocationid monitoringlocationidentifier gaugeid loggerid locationid segmentid nodeid
		station site gauge logger segment capteur messstelle estacion stazione meetpunt codesite
		sensorname devicename stationname sitename locationname location
		messstellennr stationkey featureofinterest monitoringpoint`))
	// These may mean other things, so are taken only when nothing else fits.
	vagueSensorNames = names{"id", "node", "name", "entityid"}

	variableNames = names(strings.Fields(`variable variablename variablecode parameter parametername parametercode param parametre parametro
		field metric quantity grandeur grandeurhydro messgroße messgrosse grootheid observedproperty characteristicname sensortype
		parameterid parametertypename stationparametername`))
	vagueVariableNames = names(strings.Fields("measurement measure property channel element series type key name"))

	valueNames = names(strings.Fields(`value val valeur wert messwert waarde valor valore varde verdi
		obsvalue datavalue measuredvalue resultmeasurevalue resultatobs resultatobselab resultat result reading measurement observation`))

	timeNames = names(strings.Fields(`time timestamp datetime dateandtime datetimestamp phenomenontime observationtime obstime observedat measuredat
		sampletime dateobs dateobselab dateheure horodatage horodate zeitstempel zeitpunkt datumzeit datumuhrzeit messdatum fechahora datahora dataora tijdstip
		date datum fecha obsdate sampledate ts epoch unixtime recordedat receivedat createdat yyyymmdd`))
	clockNames = names(strings.Fields("time timeofday clock hhmm zeit uhrzeit heure hora ora tijd"))
	zoneNames  = names(strings.Fields("timezone tz tzcd zeitzone fuseau fuseauhoraire utcoffset zeitbezug tijdzone zonahoraria gmtoffset daylightsavingobservingtimezone"))

	// partNames are the year, month, day, hour, minute and second.
	partNames = [...]names{
		{"year", "yyyy", "yy", "yr", "jahr", "annee", "ano"}, {"month", "mm", "mo", "monat", "mois", "mes"}, {"day", "dd", "dy", "tag", "jour", "dia"},
		{"hour", "hh", "hr", "stunde", "heure", "hora"}, {"minute", "mm", "mn", "mi", "min"}, {"second", "ss", "sec", "sekunde"},
	}

	missingNames = names(strings.Fields("nodata nodatavalue missing missingvalue fillvalue fehlwert missval missingvaluecode invalidvalue nullvalue novalue fehlkennung luckenkennung valeurmanquante"))

	// A column with one of these headings, or with one of these words in its
	// heading, describes readings and holds none.
	asideNames = names(strings.Fields(`record objectid recno recnum row index no nr n seq sequence counter entry table eor
		lat latitude lon lng long longitude easting northing status statut symbol grade approval completeness
		year month day hour minute doy dayofyear weekday`))
	asideWords = strings.Fields(`id cd code qc qa qn qcode qf flag flags qual quality qualifier qualifiers qualite qualitat qualification
		unit units unite einheit comment comments remark remarks note notes bemerkung unnamed symbol symbole kwaliteitswaardecode`)
)

var (
	wordsIn    = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+`)
	timeSuffix = regexp.MustCompile(`^(?:utc|local)|(?:utc|gmt|local|iso|unix|epoch|ms|ns)\d*$`)
	bookkeeper = regexp.MustCompile(`updat|modif|creat|export|retriev|publi|insert`)
)

// timeRank is the rank in timeNames of a heading such as time or timestamp_utc.
func timeRank(heading string) int {
	if rank := timeNames.rank(heading); rank >= 0 {
		return rank
	}
	return timeNames.rank(timeSuffix.ReplaceAllString(table.Key(heading), ""))
}

// isMilliseconds looks at the heading as it is written, since mS is conductance and m/s a speed.
func isMilliseconds(heading string) bool {
	return (strings.EqualFold(heading, "ms") && heading != "mS") || slices.Contains([]string{"msec", "msecs", "millis", "millisecond", "milliseconds"}, table.Key(heading))
}

// meaningOf returns the end of a path such as "sourceInfo.siteCode.value" that is a known heading, or else the path.
func meaningOf(path string) string {
	parts := strings.Split(path, ".")
	if last := len(parts) - 1; last > 0 && slices.Contains([]string{"value", "title", "href"}, parts[last]) {
		parts = parts[:last]
	}
	for _, end := range []string{strings.Join(parts[max(len(parts)-2, 0):], "."), parts[len(parts)-1]} {
		if sensorNames.has(end) || variableNames.has(end) || zoneNames.has(end) || missingNames.has(end) || timeNames.has(end) {
			return end
		}
	}
	return path
}

// isOutranked reports whether a detail is a link that has a title beside it.
func isOutranked(path string, header []string) bool {
	owner, isLink := strings.CutSuffix(path, ".href")
	return isLink && slices.Contains(header, owner+".title")
}

func isAside(heading string) bool {
	key := table.Key(heading)
	if strings.Contains(key, "airquality") || strings.Contains(key, "waterquality") {
		return false
	}
	if heading == "#" {
		return true
	}
	// N is also nitrogen and NO nitric oxide.
	return (asideNames.has(heading) && table.Bare(heading) != "N" && table.Bare(heading) != "NO") ||
		slices.ContainsFunc(wordsIn.FindAllString(table.Bare(heading), -1), func(word string) bool {
			return word != "Cd" && slices.Contains(asideWords, spelling.Fold(word)) // nor is cadmium a code
		})
}

// recognise counts the roles among headings, of which one must be a time.
func recognise(headings []string) (known int) {
	some := func(is func(string) bool) bool { return slices.ContainsFunc(headings, is) }
	timed := some(func(h string) bool { return timeRank(h) >= 0 || clockNames.has(h) }) || (some(partNames[0].has) && some(partNames[2].has))
	if !timed {
		return 0
	}
	for _, role := range []names{sensorNames, variableNames, valueNames} {
		if some(role.has) {
			known++
		}
	}
	return known + 1
}

// spelt returns the known name that a heading stands for, or "".
func spelt(heading string, known []string) string {
	if slices.Contains(known, heading) {
		return heading
	}
	for _, key := range []string{spelling.Fold(heading), table.Key(heading)} {
		var found []string
		for _, name := range known {
			if spelling.Fold(name) == key && !slices.Contains(found, name) {
				found = append(found, name)
			}
		}
		if len(found) == 1 {
			return found[0]
		}
	}
	return ""
}
