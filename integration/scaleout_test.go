package integration

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func startThreeNodes(t *testing.T) []*process {
	return []*process{startZcamp(t), startZcamp(t), startZcamp(t)}
}

func TestTwemproxyExampleSurvivesTheLossOfANode(t *testing.T) {
	program := "/usr/sbin/nutcracker" // not on an ordinary user's PATH
	if _, err := os.Stat(program); err != nil {
		program = needProgram(t, "nutcracker")
	}
	example, err := os.ReadFile("../docs/examples/twemproxy.yml")
	if err != nil {
		t.Fatal(err)
	}
	nodes, port := startThreeNodes(t), freePort(t)
	config := strings.NewReplacer("22121", port, "7001", nodes[0].port, "7002", nodes[1].port, "7003", nodes[2].port).Replace(string(example))
	proxy := startProcess(t, exec.Command(program, "--conf-file", writeTempFile(t, "twemproxy.yml", config),
		"--stats-addr", "127.0.0.1", "--stats-port", freePort(t)), port)

	c := proxy.dial(t)
	c.load(300, func(i int) []string { return []string{"SET", fmt.Sprint(i), fmt.Sprint("value ", i), "COST", "4200"} })
	var keys [][]string
	for _, node := range nodes {
		direct := node.dial(t)
		held := direct.must("KEYS", "*").texts()
		if len(held) == 0 {
			t.Fatalf("%s has no keys", node.addr)
		}
		direct.expect(":4200", "OBJECT", "COST", held[0])
		keys = append(keys, held)
	}

	nodes[0].kill()
	if r := c.do("GET", keys[0][0]); !r.isError() {
		t.Errorf("a key of the dead node: %s", r)
	}
	for _, key := range append(keys[1], keys[2]...) {
		c.expect(`"value `+key+`"`, "GET", key)
	}
}

func TestRingExampleSpreadsKeys(t *testing.T) {
	nodes := startThreeNodes(t)
	if out := runProgram(t, "go", "run", "../docs/examples/ring", nodes[0].addr, nodes[1].addr, nodes[2].addr); out != "page 7\n" {
		t.Errorf("it printed %q", out)
	}
	var total int64
	for _, node := range nodes {
		c := node.dial(t)
		total += c.must("DBSIZE").integer()
		c.expect(":25000", "OBJECT", "COST", c.must("RANDOMKEY").text)
	}
	if total != 100 {
		t.Errorf("the nodes hold %d keys", total)
	}
}
