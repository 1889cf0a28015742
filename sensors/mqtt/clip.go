package mqtt

import (
	"bufio"
	"encoding/binary"
	"errors"
	"math"
	"net"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// clippedConn shortens oversized PUBLISH packets before paho allocates them. The
// payload that remains is still over the limit, so the message is seen as too
// large and can be acknowledged. Paho's own limit closes the connection instead,
// and the broker would send that message first on every new one.
//
// It also buffers, which spares paho three system calls for each message.
type clippedConn struct {
	net.Conn
	in      *bufio.Reader
	longest uint64 // packet body

	// What is left of the current packet, in order.
	header     []byte
	pass, skip int

	scratch [1 + binary.MaxVarintLen32]byte
}

func newClippedConn(conn net.Conn, messageLimit int) *clippedConn {
	const topicAndID = 2 + math.MaxUint16 + 2
	return &clippedConn{Conn: conn, in: bufio.NewReaderSize(conn, 32<<10), longest: uint64(topicAndID + messageLimit + 1)}
}

func (c *clippedConn) Read(p []byte) (int, error) {
	if len(c.header) == 0 && c.pass == 0 {
		if err := c.nextPacket(); err != nil {
			return 0, err
		}
	}
	if len(c.header) > 0 {
		n := copy(p, c.header)
		c.header = c.header[n:]
		return n, nil
	}
	n, err := c.in.Read(p[:min(len(p), c.pass)])
	c.pass -= n
	return n, err
}

// nextPacket reads a fixed header: a type, flags and the body's length.
func (c *clippedConn) nextPacket() error {
	if _, err := c.in.Discard(c.skip); err != nil {
		return err
	}
	kind, err := c.in.ReadByte()
	if err != nil {
		return err
	}
	length, err := binary.ReadUvarint(c.in)
	if err != nil {
		return err
	}
	if length >= 1<<28 || (length > c.longest && kind>>4 != packets.Publish) {
		return errors.New("its answer is not MQTT")
	}
	kept := min(length, c.longest)
	c.header = binary.AppendUvarint(append(c.scratch[:0], kind), kept)
	c.pass, c.skip = int(kept), int(length-kept)
	return nil
}
