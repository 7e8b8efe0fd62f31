// A client on the C++ QuickFIX, with no session logic of its own. Usage: trader SETTINGS PASSWORD
//
// Each line of its input is "logon", "logout", or a message to send, as in "35=D|11=B1". It prints "logon" and "logout"
// as they happen, each application message that passed validation after "< ", and each Reject after "reject ".
#include <quickfix/Application.h>
#include <quickfix/MessageStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketInitiator.h>

#include <algorithm>
#include <iostream>
#include <mutex>
#include <sstream>

class Trader : public FIX::NullApplication {
public:
  explicit Trader(std::string password) : password(std::move(password)) {}

private:
  void print(std::string line) {
    std::replace(line.begin(), line.end(), '\x01', '|');
    std::lock_guard<std::mutex> lock(mutex);
    std::cout << line << std::endl;
  }

  void printIfReject(const FIX::Message &m) {
    if (m.getHeader().getField(FIX::FIELD::MsgType) == FIX::MsgType_Reject) print("reject " + m.toString());
  }

  void onLogon(const FIX::SessionID &) override { print("logon"); }
  void onLogout(const FIX::SessionID &) override { print("logout"); }
  void fromAdmin(const FIX::Message &m, const FIX::SessionID &) throw() override { printIfReject(m); }
  void fromApp(const FIX::Message &m, const FIX::SessionID &) throw() override { print("< " + m.toString()); }

  void toAdmin(FIX::Message &m, const FIX::SessionID &id) override {
    printIfReject(m);
    if (m.getHeader().getField(FIX::FIELD::MsgType) != FIX::MsgType_Logon) return;
    if (id.getBeginString() == FIX::BeginString_FIX42) {
      m.setField(FIX::RawDataLength(password.size()));
      m.setField(FIX::RawData(password));
    } else {
      m.setField(FIX::Password(password));
    }
  }

  const std::string password;
  std::mutex mutex;
};

static FIX::Message parse(const std::string &line) {
  FIX::Message m;
  m.setField(FIX::TransactTime());
  std::istringstream fields(line);
  for (std::string field; std::getline(fields, field, '|');) {
    const int tag = std::stoi(field);
    FIX::FieldMap &part = FIX::Message::isHeaderField(tag) ? static_cast<FIX::FieldMap &>(m.getHeader()) : m;
    part.setField(tag, field.substr(field.find('=') + 1));
  }
  return m;
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  std::cin.tie(nullptr); // Only the holder of the trader's lock may flush the output.
  FIX::SessionSettings settings{std::string(argv[1])};
  FIX::MemoryStoreFactory store;
  Trader trader(argv[2]);
  FIX::SocketInitiator initiator(trader, store, settings);
  initiator.start();
  FIX::Session *session = FIX::Session::lookupSession(*settings.getSessions().begin());
  for (std::string line; std::getline(std::cin, line);) {
    if (line == "logon") {
      session->logon();
    } else if (line == "logout") {
      session->logout();
    } else {
      FIX::Message m = parse(line);
      session->send(m);
    }
  }
  initiator.stop(true);
}
