// An echo server on pion/dtls, with a goroutine for each session. It behaves as servers/control.js describes.
package main

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"log"
	"net"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"syscall"

	"github.com/pion/dtls/v2"
)

const maxMessage = 1100

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// sessionStore is unbounded, which is safe here: the generator makes one session, and resumes it.
type sessionStore struct{ sessions sync.Map }

func (store *sessionStore) Set(id []byte, session dtls.Session) error {
	store.sessions.Store(string(id), session)
	return nil
}

func (store *sessionStore) Get(id []byte) (dtls.Session, error) {
	stored, _ := store.sessions.Load(string(id))
	session, _ := stored.(dtls.Session)
	return session, nil
}

func (store *sessionStore) Del(id []byte) error {
	store.sessions.Delete(string(id))
	return nil
}

// configure switches on the features that a load names and that pion leaves off by default.
func configure(config *dtls.Config, features []string) {
	for _, feature := range features {
		switch feature {
		case "ccm8":
			config.CipherSuites = []dtls.CipherSuiteID{dtls.TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8}
		case "resumption":
			config.SessionStore = &sessionStore{}
		}
	}
}

func echo(session net.Conn) {
	defer session.Close()
	message := make([]byte, maxMessage)
	for {
		size, err := session.Read(message)
		if err != nil {
			return
		}
		if _, err = session.Write(message[:size]); err != nil {
			return
		}
	}
}

func serve(listener net.Listener) {
	for {
		// An error is one client's failed handshake, which the generator reports.
		if session, err := listener.Accept(); err == nil {
			go echo(session)
		}
	}
}

func printCPU() {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	fmt.Println((usage.Utime.Nano() + usage.Stime.Nano()) / 1000)
}

func printMemory() {
	statm, err := os.ReadFile("/proc/self/statm")
	check(err)
	var pages, resident int
	_, err = fmt.Sscan(string(statm), &pages, &resident)
	check(err)
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	fmt.Printf("{\"rss\":%d,\"heap\":%d}\n", resident*os.Getpagesize(), stats.HeapAlloc+stats.StackInuse)
}

func main() {
	certificate, err := tls.LoadX509KeyPair(os.Args[1], os.Args[1])
	check(err)
	config := &dtls.Config{Certificates: []tls.Certificate{certificate}}
	configure(config, os.Args[2:])
	listener, err := dtls.Listen("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}, config)
	check(err)
	go serve(listener)

	fmt.Println(listener.Addr().(*net.UDPAddr).Port)
	for questions := bufio.NewScanner(os.Stdin); questions.Scan(); {
		switch questions.Text() {
		case "cpu":
			printCPU()
		case "memory":
			printMemory()
		case "collect":
			runtime.GC()
			debug.FreeOSMemory()
			printMemory()
		default:
			log.Fatalf("unknown question %q", questions.Text())
		}
	}
}
