package catalog

import "encoding/json"

// Switch is a boolean that format 1 lacked, and behaved as if it were on. It is
// on for what that format stored, and an update or a file that leaves it out keeps it.
type Switch uint8

const (
	leftOut Switch = iota
	switchedOff
	switchedOn
	// onSinceFormat1 is on, though no author has said so. It is stored as left out.
	onSinceFormat1
)

// SwitchOf returns a switch that an author has set.
func SwitchOf(on bool) Switch {
	if on {
		return switchedOn
	}
	return switchedOff
}

// On reports whether it is on.
func (s Switch) On() bool { return s == switchedOn || s == onSinceFormat1 }

// MarshalJSON writes true or false.
func (s Switch) MarshalJSON() ([]byte, error) { return json.Marshal(s.On()) }

// UnmarshalJSON reads true, false, or null for left out.
func (s *Switch) UnmarshalJSON(data []byte) error {
	var on *bool
	err := json.Unmarshal(data, &on)
	if on != nil {
		*s = SwitchOf(*on)
	}
	return err
}

// switchIn returns a definition's switch, or nil if its kind has none.
func switchIn(def Definition) *Switch {
	switch def := def.(type) {
	case *Accessor:
		return &def.RequireAllColumns
	case *Transformer:
		return &def.CompositeAsText
	}
	return nil
}

// keepSwitch gives def the switch of old, if it leaves that out or repeats it. A new function
// is not the one that was written for format 1, and so starts afresh.
func keepSwitch(def, old Definition) {
	own := switchIn(def)
	if own == nil || *own != leftOut && *own != SwitchOf(switchIn(old).On()) {
		return
	}
	if was, ok := old.(*Transformer); ok && was.CompositeAsText == onSinceFormat1 && was.Function != def.(*Transformer).Function {
		return
	}
	*own = *switchIn(old)
}
