package jsonin

// CheckLimits refuses what Decode would for its encoding, depth or number of values. It is for text that another decoder reads.
func CheckLimits(data []byte) error { return checkText(data) }
