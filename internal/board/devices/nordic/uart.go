package nordic

// The registers of a UART or UARTE.
const (
	uartStopRx    = 0x004
	uartStopTx    = 0x00C
	uartFlushRx   = 0x02C
	uartRxTimeout = 0x144
	uartTxStopped = 0x158
	uartErrors    = 0x480
	uartConfig    = 0x56C
)

var uartShortcuts = []shortcut{{5, serialEndRx, serialStartRx}, {6, serialEndRx, uartStopRx}}

func (s *serial) characterTicks() uint64 {
	config := uint64(s.get(uartConfig))
	return s.bitTicks(10 + config>>1&1 + config>>4&1) // with parity, and a second stop bit
}

func (s *serial) uartTask(off uint32) {
	defer s.listen()
	if s.get(enable) == modeUART {
		s.tx.active = off == serialStartTx || s.tx.active && off != uartStopTx
		s.rx.active = off == serialStartRx || s.rx.active && off != uartStopRx
		if off == uartStopRx {
			s.signal(uartRxTimeout)
		}
		return
	}
	switch off {
	case serialStartTx:
		s.tx = s.begin(serialTxPointer)
		s.signal(serialTxStarted)
		s.sendNext()
	case uartStopTx:
		s.busy.Stop()
		s.end(&s.tx, serialTxAmount, serialEndTx)
		s.signal(uartTxStopped)
	case serialStartRx:
		s.rx = s.begin(serialRxPointer)
		s.signal(serialRxStarted)
	case uartStopRx:
		s.end(&s.rx, serialRxAmount, serialEndRx)
		s.signal(uartRxTimeout)
	case uartFlushRx:
		s.set(serialRxAmount, 0)
		s.signal(serialEndRx)
	}
}

// end finishes a transfer, if it is under way.
func (s *serial) end(t *transfer, amount, event uint32) {
	if t.active {
		t.active = false
		s.set(amount, t.done)
		s.signal(event)
	}
}

// send prints a byte as it begins, so that a run's last one is not lost.
func (s *serial) send(b uint32) {
	_ = s.env.Send(b) // the console ends the run itself if the host fails
	s.receiver.Sent()
	s.busy.After(s.after(s.characterTicks()))
}

func (s *serial) sendNext() {
	if !s.tx.active || s.tx.done == s.tx.length {
		s.end(&s.tx, serialTxAmount, serialEndTx)
		return
	}
	s.tx.done++
	s.send(s.fetch(s.tx.addr + s.tx.done - 1))
}

func (s *serial) sent() {
	if s.signal(serialTxReady); s.get(enable) == modeUARTE {
		s.sendNext()
	}
}

// listen tells the receiver whether there is room for a byte, and whether a handler waits for one.
func (s *serial) listen() {
	if s.receiver != nil {
		room := s.isUART() && s.rx.active && (s.get(enable) == modeUART || s.rx.done < s.rx.length)
		s.receiver.Configure(room, s.get(inten)&(eventBit(serialRxReady)|eventBit(serialEndRx)) != 0)
	}
}

func (s *serial) received() {
	if s.set(serialRXD, uint32(s.receiver.Data)); s.get(enable) == modeUART {
		s.signal(serialRxReady)
		return
	}
	s.put(s.rx.addr+s.rx.done, 1, s.get(serialRXD))
	s.rx.done++
	if s.signal(serialRxReady); s.rx.done == s.rx.length {
		s.end(&s.rx, serialRxAmount, serialEndRx)
	}
	s.listen()
	s.receiver.Taken()
}
