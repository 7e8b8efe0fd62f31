package fix

import "github.com/quickfixgo/quickfix"

// The tags of FIX 4.2, and Username and Password of later versions.
const (
	tagAccount          quickfix.Tag = 1
	tagAvgPx            quickfix.Tag = 6
	tagBeginSeqNo       quickfix.Tag = 7
	tagBeginString      quickfix.Tag = 8
	tagBodyLength       quickfix.Tag = 9
	tagCheckSum         quickfix.Tag = 10
	tagClOrdID          quickfix.Tag = 11
	tagCumQty           quickfix.Tag = 14
	tagEndSeqNo         quickfix.Tag = 16
	tagExecID           quickfix.Tag = 17
	tagExecInst         quickfix.Tag = 18
	tagExecTransType    quickfix.Tag = 20
	tagHandlInst        quickfix.Tag = 21
	tagLastPx           quickfix.Tag = 31
	tagLastShares       quickfix.Tag = 32
	tagMsgSeqNum        quickfix.Tag = 34
	tagMsgType          quickfix.Tag = 35
	tagNewSeqNo         quickfix.Tag = 36
	tagOrderID          quickfix.Tag = 37
	tagOrderQty         quickfix.Tag = 38
	tagOrdStatus        quickfix.Tag = 39
	tagOrdType          quickfix.Tag = 40
	tagOrigClOrdID      quickfix.Tag = 41
	tagPossDupFlag      quickfix.Tag = 43
	tagPrice            quickfix.Tag = 44
	tagSenderCompID     quickfix.Tag = 49
	tagSenderSubID      quickfix.Tag = 50
	tagSendingTime      quickfix.Tag = 52
	tagSide             quickfix.Tag = 54
	tagSymbol           quickfix.Tag = 55
	tagTargetCompID     quickfix.Tag = 56
	tagTargetSubID      quickfix.Tag = 57
	tagText             quickfix.Tag = 58
	tagTimeInForce      quickfix.Tag = 59
	tagTransactTime     quickfix.Tag = 60
	tagSettlmntTyp      quickfix.Tag = 63
	tagRawDataLength    quickfix.Tag = 95
	tagRawData          quickfix.Tag = 96
	tagPossResend       quickfix.Tag = 97
	tagStopPx           quickfix.Tag = 99
	tagCxlRejReason     quickfix.Tag = 102
	tagOrdRejReason     quickfix.Tag = 103
	tagHeartBtInt       quickfix.Tag = 108
	tagMinQty           quickfix.Tag = 110
	tagMaxFloor         quickfix.Tag = 111
	tagExpireTime       quickfix.Tag = 126
	tagSenderLocationID quickfix.Tag = 142
	tagTargetLocationID quickfix.Tag = 143
	tagExecType         quickfix.Tag = 150
	tagLeavesQty        quickfix.Tag = 151
	tagCashOrderQty     quickfix.Tag = 152
	tagEffectiveTime    quickfix.Tag = 168
	tagMaxShow          quickfix.Tag = 210
	tagPegDifference    quickfix.Tag = 211
	tagXMLDataLen       quickfix.Tag = 212
	tagXMLData          quickfix.Tag = 213
	tagRestatement      quickfix.Tag = 378
	tagDiscretionOffset quickfix.Tag = 389
	tagExpireDate       quickfix.Tag = 432
	tagCxlRejResponseTo quickfix.Tag = 434
	tagPassword         quickfix.Tag = 554
	tagNewPassword      quickfix.Tag = 925
)

// The Canadian markets' tags.
const (
	tagJitney             quickfix.Tag = 6757
	tagAnonymous          quickfix.Tag = 6761
	tagCrossType          quickfix.Tag = 6773
	tagBrokerNumber       quickfix.Tag = 6774
	tagBypass             quickfix.Tag = 6791
	tagMinInteractionSize quickfix.Tag = 6793
	tagNoTradeFeat        quickfix.Tag = 7713
	tagNoTradeKey         quickfix.Tag = 7714
	tagPegType            quickfix.Tag = 7723
	tagUndisplayed        quickfix.Tag = 7726
	tagSeekDark           quickfix.Tag = 7731
	tagSelfTrade          quickfix.Tag = 7733
	tagLongLife           quickfix.Tag = 7735
	tagPriceBand          quickfix.Tag = 7738
)

// Our own tags.
const (
	tagNoPeg          quickfix.Tag = 9701
	tagGuaranteedFill quickfix.Tag = 9702
	tagClosingOffset  quickfix.Tag = 9703
	tagContraBroker   quickfix.Tag = 9710
	tagMatch          quickfix.Tag = 9711
	tagTradeKind      quickfix.Tag = 9712
	tagActive         quickfix.Tag = 9713
	tagRepeated       quickfix.Tag = 9799 // never on the wire; see frame.unambiguous
)

// The message types.
const (
	msgLogon           = "A"
	msgLogout          = "5"
	msgNewOrder        = "D"
	msgCancel          = "F"
	msgReplace         = "G"
	msgStatusRequest   = "H"
	msgExecutionReport = "8"
	msgCancelReject    = "9"
)
