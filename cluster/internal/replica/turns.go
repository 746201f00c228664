package replica

// turns holds the connections with writes that found no room in the window. Light ones, such as
// an administrator's with one change, have a line of their own, which gets every other turn.
type turns struct {
	light, heavy []*Conn
	lightWasLast bool
}

func (t *turns) len() int { return len(t.light) + len(t.heavy) }

func (t *turns) add(c *Conn, isLight bool) {
	if isLight {
		t.light = append(t.light, c)
	} else {
		t.heavy = append(t.heavy, c)
	}
}

// next removes the connection whose turn it is. There must be one.
func (t *turns) next() *Conn {
	t.lightWasLast = len(t.heavy) == 0 || len(t.light) > 0 && !t.lightWasLast
	line := &t.heavy
	if t.lightWasLast {
		line = &t.light
	}
	c := (*line)[0]
	(*line)[0] = nil
	*line = (*line)[1:]
	return c
}
