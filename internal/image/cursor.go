package image

import (
	"bytes"
	"encoding/binary"
)

// cursor reads little-endian fields. Past the end it returns zeros and sets bad.
type cursor struct {
	data []byte
	bad  bool
}

func (c *cursor) more() bool { return len(c.data) > 0 }

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.data, c.bad = nil, true
		return nil
	}
	b := c.data[:n]
	c.data = c.data[n:]
	return b
}

func (c *cursor) fixed(n uint64) uint32 {
	var b [4]byte
	copy(b[:], c.take(n))
	return binary.LittleEndian.Uint32(b[:])
}

func (c *cursor) u8() uint32  { return c.fixed(1) }
func (c *cursor) u16() uint32 { return c.fixed(2) }
func (c *cursor) u32() uint32 { return c.fixed(4) }

func (c *cursor) uleb() uint64 {
	v, n := binary.Uvarint(c.data)
	if n <= 0 {
		c.data, c.bad = nil, true
		return 0
	}
	c.take(uint64(n))
	return v
}

func (c *cursor) sleb() int64 {
	before := len(c.data)
	v := c.uleb()
	shift := max(0, 64-7*(before-len(c.data)))
	return int64(v) << shift >> shift
}

// text reads a string that ends in NUL.
func (c *cursor) text() string { return string(c.bytes()) }

// bytes is text, without a copy.
func (c *cursor) bytes() []byte {
	s := c.take(uint64(bytes.IndexByte(c.data, 0)))
	c.take(1)
	return s
}
