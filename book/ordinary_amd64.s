//go:build !purego && !race

#include "go_asm.h"
#include "textflag.h"

// The fast path. ordinary_amd64.go says what it takes, and what it assumes of the layouts.
//
// Registers that hold throughout:   Registers that hold within one request:
//	R8   the store                     BX   its book
//	R9   the arena of orders           R11  its link in the id index, later its new level
//	SI   the request at hand           R12  the ladder of its side
//	R10  that request's cell           R13  its order, and R15 that order's slot
//	DI   the next event                R14  its price, with its quantity in the upper half
//
// AX, CX and DX are scratch in every macro. A jump to "stop" always comes before the request has changed anything
// that matters, so that the general rules can take it from its start.

#define IN(field)   (request_Order+field)(SI)
#define TRIE(field) (Store_prices+field)(R8)
#define LIT(field)  (Book_ladders+field)

// NEXT_NUMBER takes the next time priority or feed reference, and leaves it in AX.
#define NEXT_NUMBER(counter)                  \
	MOVQ (Store_counters+counter)(R8), AX; \
	INCQ AX;                               \
	MOVQ AX, (Store_counters+counter)(R8)

// EVENT fills in the event at DI from the order in R13, all but its Time, Ref, Price, Qty and Shown.
#define EVENT(kind, reason, marks)         \
	MOVQ    request_ID(SI), AX;            \
	MOVQ    AX, Event_ID(DI);              \
	MOVQ    $0, Event_Contra(DI);          \
	MOVQ    $0, Event_Match(DI);           \
	MOVL    order_symbol(R13), AX;         \
	MOVL    AX, Event_Symbol(DI);          \
	MOVBLZX order_side(R13), AX;           \
	SHLL    $24, AX;                       \
	ORL     $(kind<<16), AX;               \
	MOVL    AX, Event_ContraBroker(DI);    \
	MOVBLZX order_flags(R13), AX;          \
	ANDL    $const_Anonymous, AX;          \
	SHLL    $8, AX;                        \
	ORL     $(reason|marks<<8), AX;        \
	MOVL    AX, Event_Reason(DI)

// NO_PRICE_UNDER_RULES1 is for a Cancelled event at DI; see Store.cancelledPrice.
#define NO_PRICE_UNDER_RULES1  \
	CMPB Store_rules1(R8), $0; \
	JEQ  2(PC);                \
	MOVL $0, Event_Price(DI)

// SECOND_EVENT moves DI on to another event of the same request.
#define SECOND_EVENT         \
	MOVQ Event_Time(DI), AX; \
	ADDQ $Event__size, DI;   \
	MOVQ AX, Event_Time(DI)

// MUST_DIVIDE stops unless AX is a multiple of the divisor whose inverse is in DX; see divisor.divides.
#define MUST_DIVIDE \
	IMULQ DX, AX;   \
	BTRQ  $63, AX;  \
	CMPQ  AX, DX;   \
	JCC   stop

// MUST_BE_REGULAR stops unless the book takes the price and quantity in R14 as they are; see Book.regular.
#define MUST_BE_REGULAR                                        \
	CMPB    Book_phase(BX), $const_trading;                    \
	JNE     stop;                                              \
	MOVL    R14, AX;                                           \
	SUBL    Book_fastFrom(BX), AX;                             \
	CMPL    AX, Book_fastCount(BX);                            \
	JCC     stop;                                              \
	MOVQ    (Book_tick+divisor_inverse)(BX), DX;               \
	CMPL    R14, Book_tickSplit(BX);                           \
	CMOVQCC (Book_tick+divisor__size+divisor_inverse)(BX), DX; \
	MOVL    R14, AX;                                           \
	MUST_DIVIDE;                                               \
	MOVQ    R14, AX;                                           \
	SHRQ    $32, AX;                                           \
	LEAL    -1(AX), DX;                                        \
	CMPL    DX, $const_MaxQty;                                 \
	JCC     stop;                                              \
	MOVQ    (Book_lot+divisor_inverse)(BX), DX;                \
	MUST_DIVIDE

// MUST_NOT_TAKE stops if the price in R14 may trade on the side in R12; see Book.mayTake.
// It turns R12 into that side's ladder.
#define MUST_NOT_TAKE                        \
	SHLL    $6, R12;                         \
	MOVL    R12, DX;                         \
	XORL    $ladder__size, DX;               \
	LEAQ    Book_ladders(BX)(R12*1), R12;    \
	MOVL    R14, AX;                         \
	IMULL   LIT(ladder_sign)(BX)(DX*1), AX;  \
	CMPL    AX, LIT(ladder_best)(BX)(DX*1);  \
	JGE     stop;                            \
	CMPL    AX, LIT(ladder_away)(BX)(DX*1);  \
	JGE     stop;                            \
	CMPL    Book_followers(BX), $0;          \
	JEQ     7(PC);                           \
	NEGL    AX;                              \
	MOVL    ladder_best(R12), DX;            \
	CMPL    DX, ladder_away(R12);            \
	CMOVLGT ladder_away(R12), DX;            \
	CMPL    AX, DX;                          \
	JLT     stop

// FIND_LEVEL leaves the level of the price in R14 in "level", or stops if the way there is not open; see
// Store.tryLink. It marks that way as used, which does no harm if nothing comes of it.
#define FIND_LEVEL(level)                          \
	LEAL   (R14)(R14*1), AX;                       \
	MULQ   (ladder_step+divisor_inverse)(R12);     \
	XORL   ladder_flip(R12), DX;                   \
	MOVL   DX, AX;                                 \
	SHRL   $const_nearSpan, AX;                    \
	CMPL   AX, ladder_nearKey(R12);                \
	JNE    stop;                                   \
	IMUL3L $node__size, ladder_near(R12), CX;      \
	ADDQ   TRIE(priceTrie_nodes), CX;              \
	MOVL   DX, AX;                                 \
	SHRL   $const_nearShift, AX;                   \
	ANDL   $const_nodeMask, AX;                    \
	IMUL3L $node__size, node_children(CX)(AX*4), level; \
	TESTL  level, level;                           \
	JEQ    stop;                                   \
	MOVQ   node_used(CX), R15;                     \
	BTSQ   AX, R15;                                \
	MOVQ   R15, node_used(CX);                     \
	MOVQ   level, CX;                              \
	ADDQ   TRIE(priceTrie_nodes), CX;              \
	MOVL   DX, AX;                                 \
	SHRL   $const_twigShift, AX;                   \
	ANDL   $const_nodeMask, AX;                    \
	MOVL   node_children(CX)(AX*4), level;         \
	SHLL   $const_leafBits, level;                 \
	JEQ    stop;                                   \
	MOVQ   node_used(CX), R15;                     \
	BTSQ   AX, R15;                                \
	MOVQ   R15, node_used(CX);                     \
	ANDL   $const_leafMask, DX;                    \
	ORL    DX, level

// LINK puts the order at the back of the level in R11, with the price and quantity in R14; see Store.tryLink.
// It gives the order its time priority and its reference, and the event at DI its Ref and Shown.
#define LINK                                 \
	NEXT_NUMBER(counters_seq);               \
	MOVQ    AX, order_seq(R13);              \
	NEXT_NUMBER(counters_ref);               \
	MOVQ    AX, order_ref(R13);              \
	MOVQ    AX, Event_Ref(DI);               \
	MOVQ    R14, order_price(R13);           \
	MOVL    R11, order_level(R13);           \
	MOVL    R11, CX;                         \
	SHRL    $const_leafBits, CX;             \
	SHLQ    $4, CX;                          \
	ADDQ    TRIE(priceTrie_leaves), CX;      \
	MOVL    leaf_used(CX), AX;               \
	BTSL    R11, AX;                         \
	MOVL    AX, leaf_used(CX);               \
	SHLQ    $4, R11;                         \
	ADDQ    TRIE(priceTrie_levels), R11;     \
	MOVQ    R14, DX;                         \
	SHRQ    $32, DX;                         \
	MOVL    DX, order_exposed(R13);          \
	MOVL    DX, Event_Shown(DI);             \
	ADDQ    DX, level_volume(R11);           \
	MOVL    level_tail(R11), AX;             \
	MOVL    AX, order_prev(R13);             \
	MOVL    $0, order_next(R13);             \
	MOVL    R15, level_tail(R11);            \
	MOVL    R15, DX;                         \
	SHLQ    $6, AX;                          \
	CMOVLNE level_head(R11), DX;             \
	MOVL    DX, level_head(R11);             \
	MOVL    R15, order_next(R9)(AX*1);       \
	IMULL   ladder_sign(R12), R14;           \
	MOVL    ladder_best(R12), AX;            \
	MOVL    ladder_second(R12), DX;          \
	CMPL    R14, DX;                         \
	CMOVLLT R14, DX;                         \
	CMPL    R14, AX;                         \
	CMOVLLT AX, DX;                          \
	CMOVLEQ ladder_second(R12), DX;          \
	CMOVLLT R14, AX;                         \
	MOVL    AX, ladder_best(R12);            \
	MOVL    DX, ladder_second(R12)

// FIND_ORDER follows the index from R11 to the request's order, and leaves it in R13, its book in BX and its side in
// R12. It stops unless that is a displayed order with no attribute but how it is attributed, in a book with no tally.
#define FIND_ORDER                                                   \
	MOVQ    request_ID(SI), CX;                                      \
	JMP     2(PC);                                                   \
	LEAQ    order_nextID(R13), R11;                                  \
	MOVL    (R11), R13;                                              \
	SHLQ    $6, R13;                                                 \
	JEQ     unknownOrder;                                            \
	ADDQ    R9, R13;                                                 \
	CMPQ    CX, order_id(R13);                                       \
	JNE     -6(PC);                                                  \
	MOVWLZX order_flags(R13), AX;                                    \
	TESTL   $~(const_Anonymous|const_Jitney), AX;                    \
	JNE     stop;                                                    \
	MOVWLZX order_symbol(R13), AX;                                   \
	MOVQ    Store_books(R8), BX;                                     \
	MOVQ    (BX)(AX*8), BX;                                          \
	CMPQ    Book_tally(BX), $0;                                      \
	JNE     stop;                                                    \
	MOVBLZX order_side(R13), R12

// UNLINK takes the order out of its level; see Store.unlink. If that level was the best and is now empty, it stops
// where dark orders or odd lots follow the quote, or where the next price is not in the same leaf. It uses R15.
#define UNLINK(known)                            \
	MOVL    order_price(R13), DX;                \
	IMULL   ladder_sign(R12), DX;                \
	MOVL    order_prev(R13), AX;                 \
	ORL     order_next(R13), AX;                 \
	MOVL    $const_afterAll, AX;                 \
	CMOVLNE AX, DX;                              \
	MOVL    $const_unknownRank, R15;             \
	MOVL    ladder_second(R12), CX;              \
	CMPL    Book_followers(BX), $0;              \
	CMOVLNE R15, CX;                             \
	MOVL    ladder_best(R12), AX;                \
	CMPL    DX, AX;                              \
	CMOVLEQ CX, AX;                              \
	CMPL    AX, R15;                             \
	JNE     known;                               \
	CMPL    Book_followers(BX), $0;              \
	JNE     stop;                                \
	MOVL    order_level(R13), CX;                \
	MOVL    CX, AX;                              \
	SHRL    $const_leafBits, AX;                 \
	SHLQ    $4, AX;                              \
	ADDQ    TRIE(priceTrie_leaves), AX;          \
	MOVL    leaf_used(AX), AX;                   \
	SHRL    CX, AX;                              \
	DECL    AX;                                  \
	JEQ     stop;                                \
	BSFL    AX, AX;                              \
	IMULL   (ladder_step+divisor_n)(R12), AX;    \
	ADDL    DX, AX;                              \
known:                                           \
	MOVL    AX, ladder_best(R12);                \
	CMPL    DX, ladder_second(R12);              \
	CMOVLGT ladder_second(R12), R15;             \
	MOVL    R15, ladder_second(R12);             \
	MOVL    order_level(R13), R15;               \
	SHLQ    $4, R15;                             \
	ADDQ    TRIE(priceTrie_levels), R15;         \
	MOVL    order_open(R13), DX;                 \
	MOVL    DX, Event_Shown(DI);                 \
	SUBQ    DX, level_volume(R15);               \
	MOVL    order_prev(R13), CX;                 \
	MOVL    order_next(R13), AX;                 \
	MOVL    CX, DX;                              \
	SHLQ    $6, AX;                              \
	CMOVLNE level_tail(R15), DX;                 \
	MOVL    DX, level_tail(R15);                 \
	MOVL    CX, order_prev(R9)(AX*1);            \
	SHRQ    $6, AX;                              \
	MOVL    AX, DX;                              \
	SHLQ    $6, CX;                              \
	CMOVLNE level_head(R15), DX;                 \
	MOVL    DX, level_head(R15);                 \
	MOVL    AX, order_next(R9)(CX*1);            \
	MOVL    order_level(R13), CX;                \
	MOVL    CX, R15;                             \
	SHRL    $const_leafBits, R15;                \
	SHLQ    $4, R15;                             \
	ADDQ    TRIE(priceTrie_leaves), R15;         \
	MOVL    leaf_used(R15), AX;                  \
	BTRL    CX, AX;                              \
	TESTL   DX, DX;                              \
	CMOVLNE leaf_used(R15), AX;                  \
	MOVL    AX, leaf_used(R15);                  \
	MOVQ    order_ref(R13), AX;                  \
	MOVQ    AX, Event_Ref(DI)

// func ordinaryLoop(s *Store, requests *request, cells *uint32, n int) (done int)
TEXT ·ordinaryLoop(SB), NOSPLIT, $16-40
	MOVQ s+0(FP), R8
	MOVQ Store_orders(R8), R9
	MOVQ requests+8(FP), SI
	MOVQ cells+16(FP), R10
	MOVQ n+24(FP), AX
	LEAQ (R10)(AX*4), AX
	MOVQ AX, end-8(SP)
	MOVQ (Store_out+8)(R8), DI
	SHLQ $6, DI
	ADDQ Store_out(R8), DI
	JMP  next

done:
	ADDQ $Event__size, DI
	MOVQ DI, AX
	SUBQ Store_out(R8), AX
	SHRQ $6, AX
	MOVL AX, (R10)
	ADDQ $request__size, SI
	ADDQ $4, R10
	CMPQ R10, end-8(SP)
	JEQ  stop

next:
	// A batch is read once, so it is fetched in a way that does not push the books out of the cache.
	MOVQ        Store_ahead(R8), AX
	PREFETCHNTA (SI)(AX*1)

	MOVQ    request_Time(SI), AX
	CMPQ    AX, Store_until(R8)
	JGE     stop
	CMPQ    AX, Store_now(R8)
	CMOVQLT Store_now(R8), AX
	MOVQ    AX, Event_Time(DI)
	MOVL    (R10), R11
	MOVQ    (Store_index+index_buckets)(R8), CX
	LEAQ    (CX)(R11*4), R11
	CMPB    request_Kind(SI), $const_enterRequest
	JNE     cancel
	MOVQ    AX, Store_now(R8)
	MOVL    (R11), AX
	TESTL   AX, AX
	JNE     collision

unusedID:
	MOVWLZX request_Symbol(SI), AX
	CMPQ    AX, (Store_books+8)(R8)
	JCC     stop
	MOVQ    Store_books(R8), BX
	MOVQ    (BX)(AX*8), BX
	TESTQ   BX, BX
	JEQ     stop
	CMPQ    Book_tally(BX), $0
	JNE     stop
	CMPL    Store_room(R8), $0
	JLE     stop

	// Order.plain: no attribute, a side and a time in force that are each 0 or 1, and a broker in range.
	MOVQ  IN(Order_Flags), AX
	ANDQ  $~(const_Anonymous|const_Jitney), AX
	ORQ   IN(Order_Flags+8), AX
	ORQ   IN(Order_Flags+16), AX
	ORQ   IN(Order_Flags+24), AX
	JNE   stop
	MOVL  IN(Order_Side), R12
	TESTL $0xfefe, R12
	JNE   stop
	CMPL  R12, $((const_MaxBroker+1)<<16)
	JCC   stop
	ANDL  $1, R12

	MOVQ IN(Order_Price), R14
	MUST_BE_REGULAR
	MUST_NOT_TAKE
	CMPB IN(Order_TIF), $const_IOC
	JEQ  unfilled
	FIND_LEVEL(R13)

	// Store.take. The order goes to the front of its bucket, as the newest orders are the first to be cancelled.
	MOVL  Store_free(R8), R15
	TESTL R15, R15
	JEQ   freshSlot
	MOVL  R15, AX
	SHLQ  $6, AX
	MOVL  order_nextID(R9)(AX*1), AX
	MOVL  AX, Store_free(R8)

taken:
	DECL Store_room(R8)
	INCL Book_count(BX)
	MOVL (R11), AX
	MOVL R15, (R11)
	MOVL R13, R11
	MOVL R15, R13
	SHLQ $6, R13
	ADDQ R9, R13
	MOVL AX, order_nextID(R13)

	// A day order in the lit queue has zero for its time in force and its queue.
	MOVQ    request_ID(SI), AX
	MOVQ    AX, order_id(R13)
	MOVQ    AX, Event_ID(DI)
	MOVL    $0, order_filled(R13)
	MOVQ    $0, Event_Contra(DI)
	MOVQ    $0, Event_Match(DI)
	MOVQ    R14, Event_Price(DI)
	MOVBLZX IN(Order_Side), AX
	MOVBLZX IN(Order_Flags), DX
	MOVW    AX, order_side(R13)
	MOVW    DX, order_flags(R13)
	SHLL    $24, AX
	ORL     $(const_Accepted<<16), AX
	MOVL    AX, Event_ContraBroker(DI)
	ANDL    $const_Anonymous, DX
	SHLL    $8, DX
	MOVL    DX, Event_Reason(DI)
	MOVL    IN(Order_Side), AX
	MOVW    request_Symbol(SI), AX
	MOVL    AX, order_symbol(R13)
	MOVL    AX, Event_Symbol(DI)

link:
	LINK
	JMP done

cancel:
	// Kind and Reason are read as one, and any reason but the owner's request is left to the general rules.
	MOVWLZX request_Kind(SI), CX
	ANDL    $~(const_Requested<<8), CX
	CMPL    CX, $const_cancelRequest
	JNE     amend
	MOVQ    AX, Store_now(R8)
	FIND_ORDER
	SHLL    $6, R12
	LEAQ    Book_ladders(BX)(R12*1), R12
	UNLINK(cancelKnowsBest)
	EVENT(const_Cancelled, const_Requested, const_Removed)
	MOVQ    order_price(R13), AX
	MOVQ    AX, Event_Price(DI)
	NO_PRICE_UNDER_RULES1

	// Store.release, and the order's place in the index.
	MOVL (R11), CX
	MOVL order_nextID(R13), AX
	MOVL AX, (R11)
	MOVL Store_free(R8), AX
	MOVL AX, order_nextID(R13)
	MOVL CX, Store_free(R8)
	MOVW $0, order_symbol(R13)
	INCL Store_room(R8)
	DECL Book_count(BX)
	JMP  done

amend:
	CMPL CX, $const_amendRequest
	JNE  stop
	MOVQ AX, Store_now(R8)
	FIND_ORDER
	CMPL IN(Order_Stop), $0
	JNE  stop
	MOVL (R11), AX
	MOVL AX, slot-16(SP)

	// The new price and open quantity. Zero leaves either as it is, and a total counts what has been filled.
	MOVL    IN(Order_Price), R14
	TESTL   R14, R14
	CMOVLEQ order_price(R13), R14
	MOVL    IN(Order_Qty), DX
	CMPL    DX, $const_MaxQty
	JHI     stop
	MOVL    DX, AX
	SUBL    order_filled(R13), AX
	TESTL   DX, DX
	CMOVLEQ order_open(R13), AX

	// An order that keeps its price and does not grow keeps its place, which is for the general rules.
	CMPL  AX, order_open(R13)
	SETGT DX
	CMPL  R14, order_price(R13)
	SETNE CX
	ORB   CX, DX
	JEQ   stop
	SHLQ  $32, AX
	ORQ   AX, R14

	MUST_BE_REGULAR
	MUST_NOT_TAKE
	FIND_LEVEL(R11)
	UNLINK(amendKnowsBest)
	EVENT(const_Amended, 0, const_Removed)
	MOVQ R14, Event_Price(DI)
	SECOND_EVENT
	EVENT(const_Displayed, 0, 0)
	MOVL R14, AX
	MOVQ AX, Event_Price(DI)
	MOVL slot-16(SP), R15
	JMP  link

unfilled:
	// An IOC order that meets nothing is accepted and cancelled, and is never stored.
	MOVQ    request_ID(SI), CX
	MOVL    IN(Order_Side), R11
	MOVW    request_Symbol(SI), R11
	MOVBLZX IN(Order_Side), R12
	SHLL    $24, R12
	MOVBLZX IN(Order_Flags), R13
	ANDL    $const_Anonymous, R13
	SHLL    $8, R13
	PXOR    X0, X0

#define UNSTORED_EVENT(kind, reason)       \
	MOVQ   CX, Event_ID(DI);               \
	MOVUPS X0, Event_Contra(DI);           \
	MOVQ   $0, Event_Match(DI);            \
	MOVQ   R14, Event_Price(DI);           \
	MOVL   $0, Event_Shown(DI);            \
	MOVL   R11, Event_Symbol(DI);          \
	LEAL   (kind<<16)(R12), AX;            \
	MOVL   AX, Event_ContraBroker(DI);     \
	LEAL   reason(R13), AX;                \
	MOVL   AX, Event_Reason(DI)

	UNSTORED_EVENT(const_Accepted, 0)
	SECOND_EVENT
	UNSTORED_EVENT(const_Cancelled, const_Unfilled)
	NO_PRICE_UNDER_RULES1
	JMP done

freshSlot:
	MOVL Store_fresh(R8), R15
	INCL Store_fresh(R8)
	JMP  taken

collision:
	SHLQ  $6, AX
	MOVQ  request_ID(SI), CX
	CMPQ  CX, order_id(R9)(AX*1)
	JEQ   stop
	MOVL  order_nextID(R9)(AX*1), AX
	TESTL AX, AX
	JNE   collision
	JMP   unusedID

unknownOrder:
	// A book on its own names itself in this rejection, which is left to the general rules.
	CMPB    Store_hosted(R8), $0
	JEQ     stop
	PXOR    X0, X0
	MOVQ    CX, Event_ID(DI)
	MOVUPS  X0, 16(DI)
	MOVUPS  X0, 32(DI)
	MOVUPS  X0, 48(DI)
	MOVB    $const_Rejected, Event_Kind(DI)
	MOVB    $const_UnknownOrder, Event_Reason(DI)
	MOVBLZX request_Kind(SI), AX
	MOVB    AX, Event_Detail(DI)
	JMP     done

stop:
	SUBQ Store_out(R8), DI
	SHRQ $6, DI
	MOVQ DI, (Store_out+8)(R8)
	SUBQ cells+16(FP), R10
	SHRQ $2, R10
	MOVQ R10, done+32(FP)
	RET
