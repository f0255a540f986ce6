// A peer on pion/dtls v3 with RFC 9853, in both roles and both versions. It stays on 127.0.0.1.
//
//	pion-peer client|server PORT 1.2|1.3 ID_LENGTH [CERT_FILE KEY_FILE]
//
// It asks for a Connection ID of that length, and echoes each message behind a line that says where it is sent. A server
// needs the two files, and takes one client. A client accepts any certificate. At the end of stdin it sends close_notify.
package main

import (
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"strconv"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/protocol"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func connect(args []string) net.Conn {
	address := &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: must(strconv.Atoi(args[1]))}
	version := map[string]protocol.Version{"1.2": protocol.Version1_2, "1.3": protocol.Version1_3}[args[2]]
	oldest, newest := dtls.WithMinVersion(version), dtls.WithMaxVersion(version)
	ids := dtls.WithConnectionIDGenerator(dtls.RandomCIDGenerator(must(strconv.Atoi(args[3]))))
	if args[0] == "client" {
		socket := must(net.ListenUDP("udp", &net.UDPAddr{IP: address.IP}))
		return must(dtls.ClientWithOptions(socket, address, oldest, newest, ids, dtls.WithInsecureSkipVerify(true)))
	}
	certificate := dtls.WithCertificates(must(tls.LoadX509KeyPair(args[4], args[5])))
	listener := must(dtls.ListenWithOptions("udp", address, oldest, newest, ids, certificate))
	fmt.Println("listening on", listener.Addr())
	return must(listener.Accept())
}

func echo(conn net.Conn) {
	buffer := make([]byte, 8192)
	for {
		size, err := conn.Read(buffer)
		if err == io.EOF {
			return
		}
		message := buffer[:must(size, err)]
		fmt.Printf("to %s: %s", conn.RemoteAddr(), message)
		must(conn.Write(message))
	}
}

func main() {
	conn := connect(os.Args[1:])
	go echo(conn)
	must(io.Copy(io.Discard, os.Stdin))
	must(0, conn.Close())
}
