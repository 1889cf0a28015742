package gateway

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

// These write the fields of sparkplug_b.proto by their numbers.

func number(field protowire.Number, n uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(nil, field, protowire.VarintType), n)
}

func nested(field protowire.Number, parts ...[]byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), slices.Concat(parts...))
}

func float(v float32) []byte {
	return protowire.AppendFixed32(protowire.AppendTag(nil, 12, protowire.Fixed32Type), math.Float32bits(v))
}

func metric(parts ...[]byte) []byte { return nested(2, parts...) }
func alias(n uint64) []byte         { return number(2, n) }
func named(name string, datatype uint64) []byte {
	return append(nested(1, []byte(name)), number(4, datatype)...)
}

func packet(seq uint64, metrics ...[]byte) []byte {
	return slices.Concat(number(1, uint64(noon)), slices.Concat(metrics...), number(3, seq))
}

var (
	bdSeq        = metric(named("bdSeq", 8), number(11, 4))
	birthMetrics = [][]byte{
		metric(named("level", 2), alias(1), number(10, 7)),
		metric(named("state", 12), alias(2), nested(15, []byte("12"))),
		metric(named("pump", 19), alias(3), nested(18, metric(named("head", 1), number(10, 0xff)))),
	}
)

type step struct {
	after allen.Duration
	topic string
	body  []byte
	want  string
}

func play(t *testing.T, steps ...step) {
	t.Helper()
	r := newRouter(t, Source{Format: "sparkplug"})
	for i, s := range steps {
		next := newRouter(t, Source{Format: "sparkplug"}) // a reload must forget nothing
		next.Succeed(r)
		got := show(next.Decode("spBv1.0/g/"+s.topic, s.body, payload.Context{Arrived: noon.Add(s.after)}))
		got = strings.ReplaceAll(got, " "+noon.String(), "")
		if got != s.want {
			t.Errorf("step %d:\n got %s\nwant %s", i+1, got, s.want)
		}
	}
}

const (
	born    = "n/d level 7\nn/d pump/head -1"
	ask     = "reply: spBv1.0/g/NCMD/n"
	holding = "rejected: no birth has declared its metrics: a rebirth is requested, and they are held until then\n" + ask
	lostOne = "rejected: earlier metrics of this node are lost, since no birth declared them in time: 1"
)

func level(seq, bits uint64, more ...[]byte) []byte {
	return packet(seq, metric(append(more, alias(1), number(10, bits))...))
}

func TestSparkplugValues(t *testing.T) {
	yesterday := number(3, uint64(noon.Add(-allen.Day)))
	quality := func(code uint64) []byte { return nested(9, nested(1, []byte("Quality")), nested(2, number(3, code))) }
	play(t,
		step{0, "NBIRTH/n", packet(0, bdSeq, metric(named("Node Control/Scan Rate", 4), number(11, 1000)),
			metric(named("Pump", 19), nested(18, metric(named("head", 1), number(10, 0)), number(5, 1)))), ""},
		step{0, "DBIRTH/n/d", packet(1, birthMetrics...), born},
		step{0, "DDATA/n/d", level(2, 0xfffe), "n/d level -2"},
		step{0, "DDATA/n/d", level(3, 0xfffffffe, quality(192)), "n/d level -2"},
		step{0, "DDATA/n/d", level(4, 3, yesterday, number(5, 1)), "n/d level 3 2024-10-31T12:00:00Z"},
		step{0, "DDATA/n/d", level(5, 3, number(5, 1)), "rejected: a historical metric has no time of its own"},
		step{0, "DDATA/n/d", level(6, 0, quality(0)), "rejected: level: the device marks its quality as bad or stale"},
		step{0, "DDATA/n/d", level(7, 3, number(3, 1839)), "rejected: 1839 is too small to be a Unix time: it looks like an uptime or a counter"},
		step{0, "DDATA/n/d", packet(8, metric(alias(1), number(7, 1)), metric(alias(3), nested(18, metric(nested(1, []byte("head")), number(10, 0x80))))),
			"n/d pump/head -128\nrejected: level: it has no value"},
		step{0, "NDATA/n", packet(9, metric(named("f", 9), float(1.1)), metric(named("nan", 9), float(float32(math.NaN()))), metric(named("on", 11), number(14, 0)),
			metric(named("u", 7), number(10, 0xfffffffe)), metric(named("l", 4), number(11, math.MaxUint64)), metric(named("date", 13), number(11, 5))),
			"n f 1.1\nn u 4.294967294e+09\nn l -1\nrejected: nan: it has no value"},
		step{0, "DCMD/n/d", level(0, 9), ""},
		step{0, "DDATA/n/d", level(10, 1)[:10], "rejected: it is not a Sparkplug B payload: unexpected EOF"},
	)
}

func TestSparkplugDataWaitsForItsBirth(t *testing.T) {
	play(t,
		step{0, "DDATA/n/d", level(7, 0xffff), holding},
		step{allen.Second, "DDATA/n/d", level(8, 2), ""},
		step{allen.Minute, "DDATA/n/d", packet(9, metric(alias(99), float(1))), holding},
		step{allen.Minute, "NBIRTH/n", packet(0, bdSeq), ""},
		step{allen.Minute, "DBIRTH/n/d", packet(1, birthMetrics...), "n/d level -1\nn/d level 2\n" + born + "\n" + lostOne},
	)
	play(t, // too late to trust
		step{0, "DDATA/n/d", level(7, 1), holding},
		step{allen.Hour, "DBIRTH/n/d", packet(8, birthMetrics...), born + "\n" + lostOne},
	)
	play(t, // readable, but the metrics that have not changed are unknown
		step{0, "NDATA/n", packet(7, metric(named("f", 9), float(2))), "n f 2\n" + ask},
	)
	play(t,
		step{0, "DDATA/n/d", packet(0, bytes.Repeat(metric(alias(1), float(1)), 10_000)), holding},
		step{0, "DDATA/n/d", level(1, 1), "rejected: no birth has declared its metrics, and too many are held already"},
	)
}

func TestSparkplugSessions(t *testing.T) {
	play(t,
		step{0, "NBIRTH/n", packet(254, bdSeq), ""},
		step{0, "DBIRTH/n/d", packet(255, birthMetrics...), born},
		step{0, "NDEATH/n", metric(named("bdSeq", 8), number(11, 3)), ""}, // of the session before
		step{0, "DDATA/n/d", level(0, 1), "n/d level 1"},
		step{0, "DDATA/n/d", level(5, 2), "n/d level 2\n" + ask},
		step{0, "DDEATH/n/d", packet(6), "n/d $offline 1"},
		step{0, "NDEATH/n", bdSeq, "n $offline 1\nn/d $offline 1"},
		step{allen.Minute, "DDATA/n/d", level(2, 3), holding},
	)
}

func TestTheRebirthCommand(t *testing.T) {
	d := newRouter(t, Source{Format: "sparkplug"}).Decode("spBv1.0/g/NDATA/n", level(1, 1), payload.Context{Arrived: noon})
	want := slices.Concat(number(1, uint64(noon)), metric(nested(1, []byte("Node Control/Rebirth")), number(3, uint64(noon)), number(4, 11), number(14, 1)))
	if !bytes.Equal(d.Reply, want) {
		t.Errorf("%x", d.Reply)
	}
}

func TestCompressedSparkplug(t *testing.T) {
	packed := func(algorithm string, body []byte) []byte {
		var out bytes.Buffer
		var packer io.WriteCloser = zlib.NewWriter(&out)
		if algorithm == "gzip" {
			packer = gzip.NewWriter(&out)
		}
		_, _ = packer.Write(body)
		_ = packer.Close()
		envelope := slices.Concat(nested(4, []byte("SPBV1.0_COMPRESSED")), nested(5, out.Bytes()))
		if algorithm == "" {
			return envelope
		}
		return append(envelope, metric(named("algorithm", 12), nested(15, []byte(algorithm)))...)
	}
	const unread = "rejected: it is not a Sparkplug B payload: its compressed body: "
	play(t,
		step{0, "DBIRTH/n/d", packed("", packet(1, birthMetrics...)), born},
		step{0, "DDATA/n/d", packed("gzip", level(2, 9)), "n/d level 9"},
		step{0, "DDATA/n/d", packed("LZ4", level(3, 9)), unread + `the algorithm is "LZ4", not DEFLATE or GZIP`},
		step{0, "DDATA/n/d", packed("DEFLATE", make([]byte, 17<<20)), unread + "it unpacks to over 16 MB"},
	)
}
