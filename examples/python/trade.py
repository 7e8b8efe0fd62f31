"""Buys ABC at the market, sells it on the close, and follows the close. It needs only the standard library.

    LASTCALL_PASSWORD=... python3 trade.py 127.0.0.1:9007 CAROL
"""
import base64, json, os, socket, sys, time
from collections.abc import Iterator

if len(sys.argv) != 3:
    sys.exit(__doc__)
host, _, port = sys.argv[1].rpartition(":")
stream = socket.create_connection((host.strip("[]"), int(port))).makefile("rwb")
TEXT, CLOSE, PING, PONG = 0x81, 0x88, 0x89, 0x8A  # the first byte of a WebSocket frame that is a whole message


def write(kind: int, data: bytes) -> None:
    size = bytes([0x80 | len(data)]) if len(data) < 126 else b"\xfe" + len(data).to_bytes(2, "big")
    mask = os.urandom(4)
    stream.write(bytes([kind]) + size + mask + bytes(byte ^ mask[i % 4] for i, byte in enumerate(data)))
    stream.flush()


def send(**request: object) -> None:
    write(TEXT, json.dumps(request).encode())


def events() -> Iterator[dict]:
    while len(head := stream.read(2)) == 2 and head[0] != CLOSE:
        size = head[1] if head[1] < 126 else int.from_bytes(stream.read(2 if head[1] == 126 else 8), "big")
        data = stream.read(size)
        if head[0] == PING:
            write(PONG, data)
        else:
            yield json.loads(data)
    sys.exit("the server closed the connection")


stream.write(f"GET /ws HTTP/1.1\r\nHost: {sys.argv[1]}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
             f"Sec-WebSocket-Key: {base64.b64encode(os.urandom(16)).decode()}\r\n\r\n".encode())
stream.flush()
if b" 101 " not in stream.readline():
    sys.exit(f"{sys.argv[1]} is not a server's listen.web")
while stream.readline().strip():
    pass

now, later = f"NOW-{time.time_ns()}", f"MOC-{time.time_ns()}"
send(op="login", user=sys.argv[2], password=os.environ.get("LASTCALL_PASSWORD"))
send(op="subscribe", sym="ABC")
send(op="buy", id=now, sym="ABC", qty=100, price="MKT", tif="ioc")
send(op="sell", id=later, sym="ABC", qty=100, type="moc")

live, close = {now, later}, None
for e in events():
    match e["event"]:
        case "accepted" | "fill": print(e["time"][:8], e["event"], e["side"], e["qty"], "at", e.get("price", "the close"), flush=True)
        case "rejected" | "cancelled": print(e["time"][:8], e["event"], e["id"], e.get("message"), flush=True)
        case "imbalance": print(e["time"][:8], "imbalance", e["side"], e["qty"], "near", e["near"] or "-", flush=True)
        case "snapshot" | "quote": close = e["close"]
        case "error" | "logout": sys.exit(e["message"])
    if e["event"] == "rejected" or e.get("open") == 0:
        live.discard(e["id"])
    if close and not live:
        print("ABC closed at", close)
        break
