package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/test/s3test"
)

// certify returns the files of a self-signed certificate for loopback, and of its key.
func certify(t *testing.T) (certificate, key string) {
	secret := rt.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	encode := func(kind string, der []byte) string {
		return writeFile(t, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return encode("CERTIFICATE", rt.Must(x509.CreateCertificate(rand.Reader, template, template, secret.Public(), secret))),
		encode("PRIVATE KEY", rt.Must(x509.MarshalPKCS8PrivateKey(secret)))
}

// nginx runs the example with its addresses and certificate changed, and with
// any edits, given as old, new, old, new.
func nginx(t *testing.T, producer, first, second *process, edits ...string) (url, certificate string) {
	free := rt.Must(net.Listen("tcp", "127.0.0.1:0"))
	address := free.Addr().String()
	certificate, key := certify(t)
	example := strings.NewReplacer(append(edits,
		"listen 443", "listen "+address, "/etc/pcmt/cert.pem", certificate, "/etc/pcmt/key.pem", key,
		"127.0.0.1:7420", producer.address(), "127.0.0.1:7421", first.address(), "127.0.0.1:7422", second.address(),
	)...).Replace(string(rt.Must(os.ReadFile("../../examples/nginx/pcmt.conf"))))
	rt.Check(t, free.Close())
	runNginx(t, example)
	// Plain HTTP on a TLS port gets a 400 from nginx itself.
	rt.Eventually(t, "nginx to listen", func() bool { return rt.Get("http://"+address).Status == http.StatusBadRequest })
	return "wss://" + address, certificate
}

// runNginx starts nginx with this text in its http block.
func runNginx(t *testing.T, sites string) {
	program, err := exec.LookPath("nginx")
	if err != nil {
		if program, err = exec.LookPath("/usr/sbin/nginx"); err != nil {
			t.Fatal("this test needs nginx: install it, for example with apt-get install nginx")
		}
	}
	config := writeFile(t, fmt.Appendf(nil, `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
		http { access_log off; client_body_temp_path a; proxy_temp_path b; fastcgi_temp_path c; uwsgi_temp_path d; scgi_temp_path e; %s }`, sites))
	launch(t, nil, program, "-p", t.TempDir(), "-c", config, "-e", "stderr")
}

func TestTLSFlags(t *testing.T) {
	t.Parallel()
	certificate, key := certify(t)
	id := keygen(t)
	producer := serve(t, "--key", id.file, "--tls-cert", certificate, "--tls-key", key)
	rt.Contains(t, producer.url, "https://")
	commitment := publishFile(t, producer.url, rt.Block(1, 1000), "--ca", certificate)
	rt.Contains(t, pcmt(t, "sample", "--relay", producer.url, "--ca", certificate, commitment).exits(0), "available")
	rt.Contains(t, failure(t, 5, "sample", "--relay", producer.url, commitment), "certificate")
	watcher := serveWith(t, []string{"SSL_CERT_FILE=" + certificate}, "--follow", producer.url, "--producer", id.public)
	rt.AwaitMetric(t, watcher.url, "pcmt_watcher_decoded_total", 1)
}

func TestTwoS3ReplicasFailOverBehindNginx(t *testing.T) {
	t.Parallel()
	id, env, store := keygen(t), s3test.Start(t).Env(), s3test.NewLocation()
	writer := serveWith(t, env, "--store", store, "--key", id.file)
	replicas := []*process{serveWith(t, env, "--store", store, "--read-only"), serveWith(t, env, "--store", store, "--cache-size", "1MB")}
	balancer, certificate := nginx(t, writer, replicas[0], replicas[1])
	follower := id.follow(t, "--relay", balancer, "--ca", certificate)

	// Over 1 MB, which nginx refuses by default.
	first := publishFile(t, balancer, rt.Block(1, 1100_000), "--ca", certificate)
	follower.awaitVerdict(first, "available")
	for _, replica := range replicas {
		pcmt(t, "sample", "--relay", replica.url, first).exits(0)
		rt.Equal(t, rt.Get(replica.url+"/readyz").Status, http.StatusOK)
		rt.Contains(t, failure(t, 1, "publish", "--relay", replica.url, writeFile(t, nil)), "publishing is off")
	}
	rt.Equal(t, rt.Metric(replicas[1].url, "pcmt_store_cache_bytes") <= 1e6, true)

	if rt.Metric(replicas[0].url, "pcmt_subscribers") == 0 {
		replicas[0], replicas[1] = replicas[1], replicas[0]
	}
	rt.Equal(t, rt.Metric(replicas[0].url, "pcmt_subscribers"), 1)
	replicas[0].kill()
	follower.awaitVerdict(publishFile(t, balancer, rt.Block(2, 1000), "--ca", certificate), "available")
	rt.Equal(t, rt.Metric(replicas[1].url, "pcmt_subscribers"), 1)

	// The writer fails over too, to a process that shares only the bucket and the key.
	bad := rt.Miscoded(3)
	writer.kill()
	rt.Contains(t, failure(t, 5, "publish", "--relay", balancer, "--ca", certificate, writeFile(t, nil)), "502")
	pcmt(t, "sample", "--relay", balancer, "--ca", certificate, first).exits(0)
	writer = serveWith(t, env, "--store", store, "--key", id.file, "--listen", writer.address(), treeFile(t, bad))
	rt.Contains(t, follower.awaitVerdict(bad.Commitment(), "available"), `"height":2`)
	serve(t, "--follow", writer.url, "--producer", id.public)
	follower.awaitVerdict(bad.Commitment(), "fraud")
	rt.Equal(t, strings.Contains(follower.stdout.String(), "equivocation"), false)
}

func TestAReplicaPushesAProofThatItCannotStore(t *testing.T) {
	t.Parallel()
	bucket, store, bad := s3test.Start(t), s3test.NewLocation(), rt.Miscoded(1)
	serveWith(t, bucket.Env(), "--store", store, "--key", keygen(t).file, treeFile(t, bad)).stop()
	replica := serveWith(t, bucket.Env(), "--store", store)
	peer := rt.Dial(t, replica.url)
	rt.Refused(t, peer.Ask(wire.PutProof{Proof: rt.ProofAgainst(t, bad)}), wire.Failed, "send it to the writer")
	rt.As[wire.Proof](t, peer.Push())
	pcmt(t, "sample", "--relay", replica.url, bad.Commitment().String()).exits(4)

	bucket.Close()
	rt.Eventually(t, "/readyz to fail", func() bool { return rt.Get(replica.url+"/readyz").Status == http.StatusServiceUnavailable })
	rt.Equal(t, rt.Get(replica.url+"/healthz").Status, http.StatusOK)
}
