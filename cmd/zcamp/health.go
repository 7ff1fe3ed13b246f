package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/zcamp/zcamp/conf"
)

const healthTimeout = 3 * time.Second

// checkHealth is the health check of an image that holds no other program. It
// needs no password, since a demand for one is an answer too.
func checkHealth(settings conf.Settings) error {
	network, address := ownAddress(settings)
	socket, err := net.DialTimeout(network, address, healthTimeout)
	if err != nil {
		return err
	}
	defer socket.Close()
	if settings.Port == 0 && settings.UnixSocket == "" {
		return nil // TLS may demand a client certificate, so connecting has to do
	}
	_ = socket.SetDeadline(time.Now().Add(healthTimeout))
	if _, err := io.WriteString(socket, "PING\r\n"); err != nil {
		return err
	}
	reply, err := bufio.NewReader(io.LimitReader(socket, 4096)).ReadString('\n')
	if err != nil {
		return fmt.Errorf("%s did not answer PING: %w", address, err)
	}
	if reply != "+PONG\r\n" && !strings.HasPrefix(reply, "-NOAUTH") {
		return fmt.Errorf("%s answered PING with %q", address, strings.TrimSpace(reply))
	}
	return nil
}

func ownAddress(settings conf.Settings) (network, address string) {
	if settings.UnixSocket != "" {
		return "unix", settings.UnixSocket
	}
	host, port := strings.TrimPrefix(settings.Bind[0], "-"), settings.Port
	switch host {
	case "*", "0.0.0.0":
		host = "127.0.0.1"
	case "::*", "::":
		host = "::1"
	}
	if port == 0 {
		port = settings.TLS.Port
	}
	return "tcp", net.JoinHostPort(host, strconv.Itoa(port))
}
