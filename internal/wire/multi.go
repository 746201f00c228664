package wire

// MultiHeader opens each entry of a multi or a multiRead, in both directions.
type MultiHeader struct {
	Op   Op
	Done bool
	Code Code
}

// Append encodes h.
func (h MultiHeader) Append(dst []byte) []byte {
	return AppendInt32(AppendBool(AppendInt32(dst, h.Op), h.Done), h.Code)
}

// MultiHeader reads the header of an entry.
func (d *Decoder) MultiHeader() MultiHeader {
	return MultiHeader{Op(d.Int32()), d.Bool(), Code(d.Int32())}
}

// AppendMultiError appends the result of an entry that did not take effect.
func AppendMultiError(dst []byte, code Code) []byte {
	return AppendInt32(MultiHeader{Op: OpError, Code: code}.Append(dst), code)
}

// AppendMultiEnd appends the header that follows the last entry.
func AppendMultiEnd(dst []byte) []byte {
	return MultiHeader{Op: OpError, Done: true, Code: -1}.Append(dst)
}
