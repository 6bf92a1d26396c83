package image

// Local reports whether other files cannot link to the symbol: it is static,
// or link-time optimisation has made it so.
func (s Symbol) Local() bool { return s.rank&rankGlobal == 0 }
