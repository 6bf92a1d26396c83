package stm32rtc

import (
	"time"

	"github.com/rtosemu/rtosemu/internal/board/devices/st"
)

const (
	pm         = 1 << 22 // in TR
	secondsDay = 24 * 60 * 60
)

func fromBCD(register uint32, low, width int) int {
	digits := st.Field(register, low, width)
	return int(digits>>4*10 + digits&15)
}

func toBCD(n int) uint32 { return uint32(n/10<<4 | n%10) }

// addSeconds returns TR and DR as they are so many seconds later.
func addSeconds(tr, dr uint32, seconds uint64, twelveHours bool) (newTR, newDR uint32) {
	hour := fromBCD(tr, 16, 6)
	if twelveHours {
		hour = hour%12 + 12*int(st.Field(tr, 22, 1))
	}
	seconds += uint64((hour*60+fromBCD(tr, 8, 7))*60 + fromBCD(tr, 0, 7))
	days, ofDay := int(seconds/secondsDay), int(seconds%secondsDay)
	hour = ofDay / 3600
	newTR = toBCD(ofDay/60%60)<<8 | toBCD(ofDay%60)
	if twelveHours {
		newTR, hour = newTR|uint32(hour/12)*pm, (hour+11)%12+1
	}
	if newTR |= toBCD(hour) << 16; days == 0 {
		return newTR, dr
	}
	year, month, day := time.Date(2000+fromBCD(dr, 16, 8), time.Month(fromBCD(dr, 8, 5)), fromBCD(dr, 0, 6)+days, 0, 0, 0, 0, time.UTC).Date()
	weekday := (st.Field(dr, 13, 3)+6+uint32(days%7))%7 + 1
	return newTR, toBCD(year%100)<<16 | weekday<<13 | toBCD(int(month))<<8 | toBCD(day)
}

// matches reports whether an alarm register matches TR and DR. The top bit of each of its bytes masks that byte.
func matches(alarm, tr, dr uint32) bool {
	const byWeekday = 1 << 30
	now := tr | dr&0x3F<<24
	if alarm&byWeekday != 0 {
		now = tr | st.Field(dr, 13, 3)<<24 | alarm&(byWeekday|3<<28)
	}
	for low := 0; low < 32; low += 8 {
		if st.Field(alarm, low+7, 1) == 0 && st.Field(alarm, low, 7) != st.Field(now, low, 7) {
			return false
		}
	}
	return true
}
