package fix

import "slices"

// The values of BeginString.
const (
	fix42 = "FIX.4.2"
	fix44 = "FIX.4.4"
)

// versionNumbers are the versions that this server speaks, as the journal has them.
var versionNumbers = map[string]int{fix42: 42, fix44: 44}

// dialect is the kind of FIX that a client reads.
type dialect struct {
	version string
	strict  bool // only the tags and values of its version's standard
}

// fit turns a message, as this package makes it, into the dialect.
func (d dialect) fit(m message) message {
	if d.strict {
		m = d.standardize(m)
	}
	if d.version == fix44 {
		return to44(m)
	}
	return to42(m)
}

// to42 takes out what only later versions have.
func to42(m message) message {
	changes := message{{tagOrdStatusReqID, ""}, {tagCopyMsgIndicator, ""}, {tagLastLiquidityInd, ""}}
	if m.number(tagSessionRejectReason) > int(invalidMsgType) {
		changes = append(changes, field{tagSessionRejectReason, ""})
	}
	if m.get(tagCxlRejReason) == cxlDuplicate {
		changes = append(changes, field{tagCxlRejReason, cxlOther})
	}
	return m.with(changes...)
}

func to44(m message) message {
	const execTrade, execTradeCancel, execStatus = "F", "H", "I"
	changes := message{{tagExecTransType, ""}, {tagClientID, ""}}
	switch execType := m.get(tagExecType); {
	case m.get(tagExecTransType) == transStatus:
		changes = append(changes, field{tagExecType, execStatus})
	case m.get(tagExecTransType) == transCancel:
		changes = append(changes, field{tagExecType, execTradeCancel})
	case execType == statusPartial, execType == statusFilled:
		changes = append(changes, field{tagExecType, execTrade})
	}
	if m.get(tagOrdStatus) == statusReplaced {
		changes = append(changes, field{tagOrdStatus, statusNew})
	}
	if user := m.get(tagClientID); user != "" {
		const proprietary, clientID = "D", "3"
		changes = append(changes, field{tagNoPartyIDs, "1"}, field{tagPartyID, user}, field{tagPartyIDSource, proprietary}, field{tagPartyRole, clientID})
	}
	return m.with(changes...)
}

// standardize drops our own tags, and says what it can of them in the standard's.
func (d dialect) standardize(m message) message {
	var changes message
	if contra := m.get(tagContraBroker); contra != "" {
		changes = append(changes, field{tagNoContraBrokers, "1"}, field{tagStandardContraBroker, contra})
	}
	if m.get(tagTradeKind) == "continuous" {
		changes = append(changes, field{tagLastLiquidityInd, map[string]string{"N": "1", "Y": "2"}[m.get(tagActive)]})
	}
	// The two versions write an order for the close in different ways.
	ordType, tif := m.get(tagOrdType), m.get(tagTimeInForce)
	switch {
	case d.version == fix42 && tif == atTheClose && isUnpriced(ordType):
		ordType, tif = typeMOC, ""
	case d.version == fix42 && tif == atTheClose:
		ordType, tif = typeLOC, ""
	case d.version == fix44 && ordType == typeMOC:
		ordType, tif = typeMarket, atTheClose
	case d.version == fix44 && ordType == typeLOC:
		ordType, tif = typeLimit, atTheClose
	}
	m = m.with(append(changes, field{tagOrdType, ordType}, field{tagTimeInForce, tif})...)
	return slices.DeleteFunc(m, func(f field) bool { return f.tag > lastStandardTag })
}
