//go:build !purego && !race

#include "go_asm.h"
#include "textflag.h"

// Throughout: BX the book, R8 the store, R9 the orders, SI the command, R10 its bucket, DI the next event.
// Within a command: CX its id, R11 its link in the index, R12 its ladder, R13 its order.
// Every jump to "stop" comes before an entry or a cancel has changed anything.

#define IN(field)   (Command_Order+field)(SI)
#define TRIE(field) (Store_prices+field)(R8)

// CLAIM starts the event at DI, for the order whose side and broker are at the places given. It uses AX.
#define CLAIM(kind, side, broker) \
	MOVUPS  X1, 0(DI);            \
	MOVUPS  X0, 16(DI);           \
	MOVUPS  X0, 32(DI);           \
	MOVUPS  X2, 48(DI);           \
	MOVQ    CX, Event_ID(DI);     \
	MOVB    kind, Event_Kind(DI); \
	MOVBLZX side, AX;             \
	MOVB    AX, Event_Side(DI);   \
	MOVWLZX broker, AX;           \
	MOVW    AX, Event_Broker(DI)

// MARK sets the marks of the event at DI: those given, and whether the order is anonymous. It uses AX.
#define MARK(marks, flags)        \
	MOVBLZX flags, AX;            \
	ANDL    $const_Anonymous, AX; \
	ORL     marks, AX;            \
	MOVB    AX, Event_Marks(DI)

// DIVIDES is divisor.divides, of x by the inverse in DX. It uses AX.
#define DIVIDES(x) \
	MOVL  x, AX;   \
	IMULQ DX, AX;  \
	BTRQ  $63, AX; \
	CMPQ  AX, DX;  \
	JCC   stop

// REGULAR is Order.plain, Valid and Book.regular. It leaves the side in R12, the price in R14 and the quantity in R15.
#define REGULAR                                                \
	MOVQ    IN(Order_Flags), AX;                               \
	ANDQ    ·notAttribution(SB), AX;                           \
	ORQ     IN(Order_Flags+8), AX;                             \
	ORQ     IN(Order_Flags+16), AX;                            \
	ORQ     IN(Order_Flags+24), AX;                            \
	JNE     stop;                                              \
	MOVL    IN(Order_Side), R12;                               \
	TESTL   $0xfefe, R12;                                      \
	JNE     stop;                                              \
	CMPL    R12, $((const_MaxBroker+1)<<16);                   \
	JCC     stop;                                              \
	MOVL    IN(Order_Price), R14;                              \
	LEAL    -1(R14), AX;                                       \
	CMPL    AX, $const_MaxPrice;                               \
	JCC     stop;                                              \
	MOVL    IN(Order_Qty), R15;                                \
	LEAL    -1(R15), AX;                                       \
	CMPL    AX, $const_MaxQty;                                 \
	JCC     stop;                                              \
	MOVQ    (Book_lot+divisor_inverse)(BX), DX;                \
	DIVIDES(R15);                                              \
	MOVQ    (Book_tick+divisor_inverse)(BX), DX;               \
	CMPL    R14, $const_halfDollar;                            \
	CMOVQCC (Book_tick+divisor__size+divisor_inverse)(BX), DX; \
	DIVIDES(R14)

// func enterAndCancel(b *Book, commands *Command, buckets []uint32) (done int, half bool)
TEXT ·enterAndCancel(SB), NOSPLIT, $24-49
	MOVQ b+0(FP), BX
	MOVQ Book_store(BX), R8
	MOVQ Store_orders(R8), R9
	MOVQ commands+8(FP), SI
	MOVQ buckets_base+16(FP), R10
	MOVQ buckets_len+24(FP), AX
	LEAQ (R10)(AX*4), AX
	MOVQ AX, end-8(SP)
	MOVQ $0, replaced-24(SP)
	MOVQ (Store_out+8)(R8), DI
	SHLQ $6, DI
	ADDQ Store_out(R8), DI

	// An event starts as X1, X0, X0, X2: zeros but for its time and symbol.
	PXOR    X0, X0
	MOVQ    Store_now(R8), X1
	MOVWLZX Book_symbol(BX), AX
	SHLQ    $(8*(Event_Symbol-48)), AX
	MOVQ    AX, X2
	JMP     check

emitted:
	ADDQ $Event__size, DI
	ADDQ $Command__size, SI
	ADDQ $4, R10

check:
	CMPQ R10, end-8(SP)
	JEQ  stop
	MOVL (R10), R11
	SHLQ $2, R11
	ADDQ (Store_index+index_buckets)(R8), R11
	MOVQ Command_ID(SI), CX
	CMPB Command_Op(SI), $const_Enter
	JNE  cancel

	// Store.findIn, which must find nothing.
unused:
	MOVL  (R11), AX
	TESTL AX, AX
	JNE   collision

	REGULAR

	// Book.mayTake.
	ANDL  $1, R12
	SHLL  $6, R12
	MOVL  R12, DX
	XORL  $ladder__size, DX
	LEAQ  Book_ladders(BX)(R12*1), R12
	MOVL  R14, AX
	IMULL (Book_ladders+ladder_sign)(BX)(DX*1), AX
	CMPL  AX, (Book_ladders+ladder_best)(BX)(DX*1)
	JGE   stop
	CMPL  AX, (Book_ladders+ladder_away)(BX)(DX*1)
	JGE   stop
	CMPB  IN(Order_TIF), $const_IOC
	JEQ   unfilled

	// Store.tryLink finds the level. DX is the key, R13 the near node, R14 the twig and R15 the leaf.
	LEAL   (R14)(R14*1), AX
	MULQ   (ladder_step+divisor_inverse)(R12)
	XORL   ladder_flip(R12), DX
	MOVL   DX, AX
	SHRL   $const_nearSpan, AX
	CMPL   AX, ladder_nearKey(R12)
	JNE    stop
	IMUL3L $node__size, ladder_near(R12), R13
	ADDQ   TRIE(priceTrie_nodes), R13
	MOVL   DX, AX
	SHRL   $const_nearShift, AX
	ANDL   $const_nodeMask, AX
	IMUL3L $node__size, node_children(R13)(AX*4), R14
	ADDQ   TRIE(priceTrie_nodes), R14
	MOVL   DX, CX
	SHRL   $const_twigShift, CX
	ANDL   $const_nodeMask, CX
	MOVL   node_children(R14)(CX*4), R15
	SHLQ   $4, R15
	JEQ    stop
	MOVQ   R15, leaf-16(SP)
	MOVQ   node_used(R13), R15
	BTSQ   AX, R15
	MOVQ   R15, node_used(R13)
	MOVQ   node_used(R14), AX
	BTSQ   CX, AX
	MOVQ   AX, node_used(R14)
	MOVQ   leaf-16(SP), R15
	MOVQ   TRIE(priceTrie_leaves), CX
	MOVL   leaf_used(CX)(R15*1), AX
	BTSL   DX, AX
	MOVL   AX, leaf_used(CX)(R15*1)
	ANDL   $const_leafMask, DX
	LEAL   (DX)(R15*2), R14

	// Store.take leaves the slot in R15.
	MOVL  Store_free(R8), R15
	TESTL R15, R15
	JEQ   fresh
	MOVL  R15, R13
	SHLQ  $6, R13
	ADDQ  R9, R13
	MOVL  order_nextID(R13), AX
	MOVL  AX, Store_free(R8)

taken:
	DECL Store_room(R8)
	INCL Book_count(BX)
	MOVL R15, (R11)

	// The order and its event.
	MOVQ    Command_ID(SI), CX
	CLAIM($const_Accepted, IN(Order_Side), IN(Order_Broker))
	MOVBLZX IN(Order_Flags), AX
	MOVW    AX, order_flags(R13)
	ANDL    $const_Anonymous, AX
	MOVB    AX, Event_Marks(DI)
	MOVQ    CX, order_id(R13)
	MOVQ    (Store_counters+counters_seq)(R8), AX
	INCQ    AX
	MOVQ    AX, (Store_counters+counters_seq)(R8)
	MOVQ    AX, order_seq(R13)
	MOVQ    (Store_counters+counters_ref)(R8), AX
	INCQ    AX
	MOVQ    AX, (Store_counters+counters_ref)(R8)
	MOVQ    AX, order_ref(R13)
	MOVQ    AX, Event_Ref(DI)
	MOVL    IN(Order_Side), AX
	MOVL    AX, order_side(R13)
	MOVWLZX Book_symbol(BX), AX
	MOVW    AX, order_symbol(R13)
	MOVQ    IN(Order_Price), CX
	MOVQ    CX, order_price(R13)
	MOVQ    CX, Event_Price(DI)
	MOVL    IN(Order_Qty), DX
	MOVL    DX, order_exposed(R13)
	MOVL    DX, Event_Shown(DI)
	MOVL    $0, order_filled(R13)
	MOVL    $0, order_nextID(R13)
	MOVL    $0, order_next(R13)
	MOVL    R14, order_level(R13)

	// The back of its level.
	SHLQ    $4, R14
	ADDQ    TRIE(priceTrie_levels), R14
	ADDQ    DX, level_volume(R14)
	MOVL    level_tail(R14), AX
	MOVL    AX, order_prev(R13)
	MOVL    R15, level_tail(R14)
	MOVL    R15, DX
	SHLQ    $6, AX
	CMOVLNE level_head(R14), DX
	MOVL    DX, level_head(R14)
	MOVL    R15, order_next(R9)(AX*1)

	// The two best prices.
	IMULL   ladder_sign(R12), CX
	MOVL    ladder_best(R12), AX
	MOVL    ladder_second(R12), DX
	CMPL    CX, DX
	CMOVLLT CX, DX
	CMPL    CX, AX
	CMOVLLT AX, DX
	CMOVLEQ ladder_second(R12), DX
	CMOVLLT CX, AX
	MOVL    AX, ladder_best(R12)
	MOVL    DX, ladder_second(R12)
	JMP     emitted

fresh:
	MOVL Store_fresh(R8), R15
	INCL Store_fresh(R8)
	MOVL R15, R13
	SHLQ $6, R13
	ADDQ R9, R13
	JMP  taken

collision:
	SHLQ $6, AX
	LEAQ order_nextID(R9)(AX*1), R11
	CMPQ CX, order_id(R9)(AX*1)
	JNE  unused
	JMP  stop

unfilled:
	CLAIM($const_Accepted, IN(Order_Side), IN(Order_Broker))
	MARK($0, IN(Order_Flags))
	MOVL R14, Event_Price(DI)
	MOVL R15, Event_Qty(DI)
	ADDQ $Event__size, DI
	CLAIM($const_Cancelled, IN(Order_Side), IN(Order_Broker))
	MARK($0, IN(Order_Flags))
	MOVL R15, Event_Qty(DI)
	MOVB $const_Unfilled, Event_Reason(DI)
	JMP  emitted

replace:
	CMPB Command_Op(SI), $const_Replace
	JNE  stop
	REGULAR
	JMP  find

further:
	LEAQ order_nextID(R13), R11
	JMP  find

cancel:
	CMPB Command_Op(SI), $const_Cancel
	JNE  replace

find:
	MOVL (R11), R13
	SHLQ $6, R13
	JEQ  stop
	ADDQ R9, R13
	CMPQ CX, order_id(R13)
	JNE  further

	// It must be a plain lit order of this book, and leave the best price known.
	MOVWLZX Book_symbol(BX), AX
	CMPW    AX, order_symbol(R13)
	JNE     stop
	TESTW   $(0x7f00|const_special|const_chained), order_flags(R13)
	JNE     stop
	MOVBLZX order_side(R13), R12
	SHLL    $6, R12
	LEAQ    Book_ladders(BX)(R12*1), R12
	MOVL    order_prev(R13), R14
	MOVL    order_next(R13), R15
	MOVL    order_price(R13), DX
	IMULL   ladder_sign(R12), DX
	MOVL    R14, AX
	ORL     R15, AX
	MOVL    $const_afterAll, AX
	CMOVLNE AX, DX
	MOVL    ladder_best(R12), AX
	CMPL    DX, AX
	CMOVLEQ ladder_second(R12), AX
	CMPL    AX, $const_unknownRank
	JEQ     stop
	MOVL    AX, ladder_best(R12)
	MOVL    $const_unknownRank, AX
	CMPL    DX, ladder_second(R12)
	CMOVLGT ladder_second(R12), AX
	MOVL    AX, ladder_second(R12)

	CLAIM($const_Cancelled, order_side(R13), order_broker(R13))
	MARK($const_Removed, order_flags(R13))
	MOVB $const_Requested, Event_Reason(DI)
	MOVQ order_ref(R13), AX
	MOVQ AX, Event_Ref(DI)
	MOVL order_open(R13), DX
	MOVL DX, Event_Qty(DI)
	MOVL DX, Event_Shown(DI)

	// Store.release.
	MOVL (R11), CX
	MOVL order_nextID(R13), AX
	MOVL AX, (R11)
	MOVL Store_free(R8), AX
	MOVL AX, order_nextID(R13)
	MOVL CX, Store_free(R8)
	MOVW $0, order_symbol(R13)
	INCL Store_room(R8)
	DECL Book_count(BX)

	// Store.unlink. R14 is the order before and R15 the one after.
	MOVL    order_level(R13), CX
	MOVL    CX, R11
	SHLQ    $4, R11
	ADDQ    TRIE(priceTrie_levels), R11
	SUBQ    DX, level_volume(R11)
	MOVL    R15, AX
	MOVL    R14, DX
	SHLQ    $6, AX
	CMOVLNE level_tail(R11), DX
	MOVL    DX, level_tail(R11)
	MOVL    R14, order_prev(R9)(AX*1)
	MOVL    R15, DX
	SHLQ    $6, R14
	CMOVLNE level_head(R11), DX
	MOVL    DX, level_head(R11)
	MOVL    R15, order_next(R9)(R14*1)
	MOVL    CX, R11
	SHRL    $const_leafBits, R11
	SHLQ    $4, R11
	ADDQ    TRIE(priceTrie_leaves), R11
	MOVL    leaf_used(R11), AX
	BTRL    CX, AX
	TESTL   DX, DX
	CMOVLNE leaf_used(R11), AX
	MOVL    AX, leaf_used(R11)
	CMPB    Command_Op(SI), $const_Cancel
	JEQ     emitted

	// The second half of a replace.
	ADDQ $Event__size, DI
	MOVQ R10, replaced-24(SP)
	MOVL (R10), R11
	SHLQ $2, R11
	ADDQ (Store_index+index_buckets)(R8), R11
	MOVQ Command_ID(SI), CX
	JMP  unused

stop:
	SUBQ Store_out(R8), DI
	SHRQ $6, DI
	MOVQ DI, (Store_out+8)(R8)

	CMPQ  R10, replaced-24(SP)
	SETEQ half+48(FP)

	SUBQ buckets_base+16(FP), R10
	SHRQ $2, R10
	MOVQ R10, done+40(FP)
	RET
