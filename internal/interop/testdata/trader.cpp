// A client on the C++ QuickFIX: it logs on, trades, forgets what it received so as to have it resent, and logs out.
// It prints a line for each application message. Usage: trader PORT COMPID PASSWORD
#include <quickfix/Application.h>
#include <quickfix/MessageStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketInitiator.h>
#include <quickfix/fix42/NewOrderSingle.h>
#include <quickfix/fix42/OrderCancelReplaceRequest.h>
#include <quickfix/fix42/OrderCancelRequest.h>

#include <condition_variable>
#include <iostream>
#include <mutex>
#include <sstream>

class Trader : public FIX::NullApplication {
public:
  explicit Trader(std::string password) : password(std::move(password)) {}

  // await waits for a number of events in all: logons, logouts and application messages.
  void await(int count) {
    std::unique_lock<std::mutex> lock(mutex);
    if (!changed.wait_for(lock, std::chrono::seconds(30), [&] { return events >= count; })) {
      std::cout << "gave up at event " << events << std::endl;
      std::_Exit(1);
    }
  }

private:
  void count() {
    std::lock_guard<std::mutex> lock(mutex);
    events++;
    changed.notify_all();
  }

  void onLogon(const FIX::SessionID &) override { count(); }
  void onLogout(const FIX::SessionID &) override { count(); }

  void toAdmin(FIX::Message &m, const FIX::SessionID &) override {
    const std::string type = m.getHeader().getField(FIX::FIELD::MsgType);
    if (type == FIX::MsgType_Logon) {
      m.setField(FIX::RawDataLength(password.size()));
      m.setField(FIX::RawData(password));
    } else if (type == FIX::MsgType_Reject) {
      std::cout << "rejected: " << m.toString() << std::endl;
    }
  }

  void fromApp(const FIX::Message &m, const FIX::SessionID &) throw() override {
    std::cout << m.getHeader().getField(FIX::FIELD::MsgType);
    for (int tag : {11, 150, 32, 31, 151, 102}) {
      if (m.isSetField(tag) && m.getField(tag) != "0") std::cout << ' ' << tag << '=' << m.getField(tag);
    }
    std::cout << (m.getHeader().isSetField(FIX::FIELD::PossDupFlag) ? " again" : "") << std::endl;
    count();
  }

  const std::string password;
  std::mutex mutex;
  std::condition_variable changed;
  int events = 0;
};

static FIX42::NewOrderSingle order(const char *id, char side, char type, double quantity) {
  FIX42::NewOrderSingle m(FIX::ClOrdID(id), FIX::HandlInst('1'), FIX::Symbol("ABC"), FIX::Side(side), FIX::TransactTime(),
                          FIX::OrdType(type));
  m.set(FIX::OrderQty(quantity));
  if (type == FIX::OrdType_LIMIT) m.set(FIX::Price(10.01));
  return m;
}

static FIX42::OrderCancelRequest cancel(const char *id, const char *original) {
  return {FIX::OrigClOrdID(original), FIX::ClOrdID(id), FIX::Symbol("ABC"), FIX::Side(FIX::Side_BUY), FIX::TransactTime()};
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  std::stringstream text;
  text << "[DEFAULT]\nConnectionType=initiator\nStartTime=00:00:00\nEndTime=00:00:00\nUseDataDictionary=N\n"
       << "HeartBtInt=30\nReconnectInterval=1\nSocketConnectHost=127.0.0.1\nSocketConnectPort=" << argv[1] << "\n"
       << "[SESSION]\nBeginString=FIX.4.2\nTargetCompID=LASTCALL\nSenderCompID=" << argv[2] << "\n";
  FIX::SessionSettings settings(text);
  FIX::MemoryStoreFactory store;
  Trader trader(argv[3]);
  FIX::SocketInitiator initiator(trader, store, settings);
  initiator.start();
  trader.await(1);

  FIX::Session *session = FIX::Session::lookupSession(*settings.getSessions().begin());
  auto send = [&](FIX::Message m) { session->send(m); };
  FIX42::OrderCancelReplaceRequest replace(FIX::OrigClOrdID("B1"), FIX::ClOrdID("B2"), FIX::HandlInst('1'), FIX::Symbol("ABC"),
                                           FIX::Side(FIX::Side_BUY), FIX::TransactTime(), FIX::OrdType(FIX::OrdType_LIMIT));
  replace.set(FIX::OrderQty(500));
  replace.set(FIX::Price(10.02));
  send(order("B1", FIX::Side_BUY, FIX::OrdType_LIMIT, 300));
  send(order("S1", FIX::Side_SELL, FIX::OrdType_MARKET, 100));
  send(replace);
  send(cancel("C1", "B2"));
  send(cancel("C2", "B2"));
  trader.await(8);

  // Log out, forget the Logout and the two reports before it, and log on again.
  session->logout();
  trader.await(9);
  session->setNextTargetMsgSeqNum(session->getExpectedTargetNum() - 3);
  session->logon();
  trader.await(12);
  send(order("M1", FIX::Side_BUY, FIX::OrdType_MARKET_ON_CLOSE, 200));
  trader.await(13);
  initiator.stop();
}
