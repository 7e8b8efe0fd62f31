package gateway

import "net"

// proxied is the gateway's end of a translator's connection. It bears the address of the translator's own client, so
// that the brake, the lobby and the log all see who is really there.
type proxied struct {
	*net.UnixConn
	client net.Addr
}

func (p proxied) RemoteAddr() net.Addr { return p.client }

// Connect returns an OUCH connection for a translator in this process, on behalf of a client at an address. It is
// treated like one from a listener, and so begins with a login. Any goroutine may call it.
func (g *Gateway) Connect(client net.Addr) (net.Conn, error) {
	fd, link, err := socketPair()
	if err != nil {
		return nil, err
	}
	ours, err := fileConn(fd)
	if err != nil {
		link.Close()
		return nil, err
	}
	g.letIn(proxied{ours.(*net.UnixConn), client})
	return link, nil
}
