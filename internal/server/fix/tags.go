package fix

// tag is a field's number.
type tag int

const (
	lastStandardTag tag = 956 // of FIX 4.4
	firstUserTag    tag = 5000
)

// The tags of FIX 4.2 and 4.4.
const (
	tagAccount              tag = 1
	tagAvgPx                tag = 6
	tagBeginSeqNo           tag = 7
	tagBeginString          tag = 8
	tagBodyLength           tag = 9
	tagCheckSum             tag = 10
	tagClOrdID              tag = 11
	tagCumQty               tag = 14
	tagCurrency             tag = 15
	tagEndSeqNo             tag = 16
	tagExecID               tag = 17
	tagExecInst             tag = 18
	tagExecRefID            tag = 19
	tagExecTransType        tag = 20
	tagHandlInst            tag = 21
	tagIDSource             tag = 22
	tagLastPx               tag = 31
	tagLastShares           tag = 32
	tagMsgSeqNum            tag = 34
	tagMsgType              tag = 35
	tagNewSeqNo             tag = 36
	tagOrderID              tag = 37
	tagOrderQty             tag = 38
	tagOrdStatus            tag = 39
	tagOrdType              tag = 40
	tagOrigClOrdID          tag = 41
	tagPossDupFlag          tag = 43
	tagPrice                tag = 44
	tagRefSeqNum            tag = 45
	tagSecurityID           tag = 48
	tagSenderCompID         tag = 49
	tagSenderSubID          tag = 50
	tagSendingTime          tag = 52
	tagSide                 tag = 54
	tagSymbol               tag = 55
	tagTargetCompID         tag = 56
	tagTargetSubID          tag = 57
	tagText                 tag = 58
	tagTimeInForce          tag = 59
	tagTransactTime         tag = 60
	tagSettlmntTyp          tag = 63
	tagSettlDate            tag = 64
	tagTradeDate            tag = 75
	tagRawData              tag = 96
	tagPossResend           tag = 97
	tagEncryptMethod        tag = 98
	tagStopPx               tag = 99
	tagCxlRejReason         tag = 102
	tagOrdRejReason         tag = 103
	tagHeartBtInt           tag = 108
	tagClientID             tag = 109
	tagMinQty               tag = 110
	tagMaxFloor             tag = 111
	tagTestReqID            tag = 112
	tagOnBehalfOfCompID     tag = 115
	tagOnBehalfOfSubID      tag = 116
	tagSettlCurrency        tag = 120
	tagOrigSendingTime      tag = 122
	tagGapFillFlag          tag = 123
	tagExpireTime           tag = 126
	tagDeliverToCompID      tag = 128
	tagDeliverToSubID       tag = 129
	tagResetSeqNumFlag      tag = 141
	tagSenderLocationID     tag = 142
	tagTargetLocationID     tag = 143
	tagOnBehalfOfLocationID tag = 144
	tagDeliverToLocationID  tag = 145
	tagExecType             tag = 150
	tagLeavesQty            tag = 151
	tagSecondaryOrderID     tag = 198
	tagEncodedTextLen       tag = 354
	tagEncodedText          tag = 355
	tagRefTagID             tag = 371
	tagRefMsgType           tag = 372
	tagSessionRejectReason  tag = 373
	tagStandardContraBroker tag = 375
	tagRestatement          tag = 378
	tagBusinessRejectReason tag = 380
	tagNoContraBrokers      tag = 382
	tagExpireDate           tag = 432
	tagCxlRejResponseTo     tag = 434
	tagPartyIDSource        tag = 447
	tagPartyID              tag = 448
	tagPartyRole            tag = 452
	tagNoPartyIDs           tag = 453
	tagCFICode              tag = 461
	tagUsername             tag = 553
	tagPassword             tag = 554
	tagOrdStatusReqID       tag = 790
	tagCopyMsgIndicator     tag = 797
	tagLastLiquidityInd     tag = 851
)

// The Canadian markets' tags.
const (
	tagJitney       tag = 6757
	tagAnonymous    tag = 6761
	tagCrossType    tag = 6773
	tagBrokerNumber tag = 6774
	tagNoTradeFeat  tag = 7713
	tagNoTradeKey   tag = 7714
	tagPegType      tag = 7723
	tagUndisplayed  tag = 7726
	tagSeekDark     tag = 7731
	tagSelfTrade    tag = 7733
)

// Our own tags.
const (
	tagNoPeg          tag = 9701
	tagGuaranteedFill tag = 9702
	tagClosingOffset  tag = 9703
	tagContraBroker   tag = 9710
	tagMatch          tag = 9711
	tagTradeKind      tag = 9712
	tagActive         tag = 9713
	tagReportsFrom    tag = 9720
)

// The message types.
const (
	msgHeartbeat       = "0"
	msgTestRequest     = "1"
	msgResendRequest   = "2"
	msgReject          = "3"
	msgSequenceReset   = "4"
	msgLogout          = "5"
	msgExecutionReport = "8"
	msgCancelReject    = "9"
	msgLogon           = "A"
	msgNewOrder        = "D"
	msgCancel          = "F"
	msgReplace         = "G"
	msgStatusRequest   = "H"
	msgBusinessReject  = "j"
)

func setOf(tags ...tag) map[tag]bool {
	set := make(map[tag]bool, len(tags))
	for _, t := range tags {
		set[t] = true
	}
	return set
}

// headerTags are those of the standard header and trailer.
var headerTags = setOf(
	8, 9, 10, 34, 35, 43, 49, 50, 52, 56, 57, 89, 90, 91, 93, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145,
	212, 213, 347, 369, 370, 627, 628, 629, 630,
)

// returnRoutes gives, for each tag that says who sent a message, the one that addresses the answer to them.
var returnRoutes = [][2]tag{
	{tagSenderSubID, tagTargetSubID}, {tagSenderLocationID, tagTargetLocationID}, {tagOnBehalfOfCompID, tagDeliverToCompID},
	{tagOnBehalfOfSubID, tagDeliverToSubID}, {tagOnBehalfOfLocationID, tagDeliverToLocationID},
}

// dataLengths gives, for each field that may hold any bytes, the tag of its length.
var dataLengths = map[tag]tag{89: 93, 91: 90, 96: 95, 213: 212, 349: 348, 351: 350, 355: 354, 363: 362, 365: 364}

// groups gives, for the tag that counts a repeating group's entries, the tags of an entry. Each begins with the first.
var groups = map[tag][]tag{
	78:  {79, 661, 736, 467, 539, 80}, // NoAllocs
	232: {233, 234},                   // NoStipulations
	384: {372, 385},                   // NoMsgTypes
	386: {336, 625},                   // NoTradingSessions
	453: {448, 447, 452, 802},         // NoPartyIDs
	454: {455, 456},                   // NoSecurityAltID
	539: {524, 525, 538, 804},         // NoNestedPartyIDs
	627: {628, 629, 630},              // NoHops
	802: {523, 803},                   // NoPartySubIDs
	804: {545, 805},                   // NoNestedPartySubIDs
	864: {865, 866, 867, 868},         // NoEvents
}
