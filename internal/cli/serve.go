package cli

import (
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/live/control"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/server"
	"github.com/evenwatt/evenwatt/internal/model"
)

type serveFlags struct {
	site, tariff, data, listen, publicURL string
	learnFrom                             string
	envFile                               string
	proxies                               []string
	tlsCert, tlsKey                       string
	tlsRSA                                bool
	slot                                  time.Duration
	limitKW, wear                         float64
	logFormat, logLevel                   string
	reading                               readingFlags
	feeder                                feederFlags
}

func serveCommand() *cobra.Command {
	var f serveFlags
	command := &cobra.Command{
		Use:   "serve --site FILE",
		Short: "Control real chargers: OCPP, API and web pages",
		Long: `Control the chargers of a site. They connect to /ocpp/<charger id> with OCPP 1.6J or 2.0.1.
The operator's pages are at /, and the API is described at /openapi.json. Both take the token
from EVENWATT_TOKEN, or else the one in the file "token" in the data folder. EVENWATT_VIEWER_TOKEN,
or else the file "viewer-token", opens them for reading only.

The site and tariff files are read again when they change, and on SIGHUP.`,
		Example: `  evenwatt serve --site site.yaml
  evenwatt serve --site site.yaml --tariff tariff.yaml --data /var/lib/evenwatt --listen :8080
  evenwatt serve --site site.yaml --listen :8443 --tls-cert cert.pem --tls-key key.pem`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return f.serve(command) },
	}
	flags := command.Flags()
	// These matter only for a price file that is misread, and the error then names the one to add.
	f.reading.registerPrices(command)
	flags.VisitAll(func(flag *pflag.Flag) { flag.Hidden = flag.Name != "timezone" })
	flags.StringVar(&f.site, "site", "", "site `FILE` with the circuits and chargers; evenwatt init writes one")
	flags.StringVar(&f.tariff, "tariff", "", "tariff or price `FILE` (default: a flat price)")
	flags.StringVar(&f.learnFrom, "learn-from", "", "an export of past sessions, as a `FILE` to learn drivers' habits from")
	flags.StringVar(&f.data, "data", "evenwatt-data", "`DIR` for the database and the token")
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8080", "`ADDRESS` to serve on; chargers on the network need one like :8080")
	flags.StringVar(&f.publicURL, "public-url", "", "`URL` at which drivers reach this server, for the QR codes; behind a proxy it may have a path")
	flags.StringSliceVar(&f.proxies, "trusted-proxy", nil, "believe X-Forwarded-For from this `ADDRESS` or range, or several with commas")
	flags.StringVar(&f.envFile, "env-file", "", "`FILE` of NAME=value lines for passwords, read again when it changes")
	flags.StringVar(&f.tlsCert, "tls-cert", "", "PEM `FILE` with the certificate for wss:// and https://")
	flags.StringVar(&f.tlsKey, "tls-key", "", "PEM `FILE` with the key of --tls-cert")
	flags.BoolVar(&f.tlsRSA, "tls-rsa", false, "also offer RSA key exchange, for chargers that know nothing newer")
	flags.DurationVar(&f.slot, "slot", core.DefaultSlot, "the `DURATION` of the plan's slots")
	flags.Float64Var(&f.limitKW, "limit-kw", 0, "limit the total to `N` kW, beside any limits in the site")
	flags.Float64Var(&f.wear, "wear", 0, "wear costs `SIGMA`/2·kW² an hour, in the tariff's currency (default 3% of its typical price)")
	flags.StringVar(&f.logFormat, "log-format", "text", "`FORM` of the log on standard error: text or json")
	flags.StringVar(&f.logLevel, "log-level", "info", "least `LEVEL` logged: debug, info, warn or error")
	f.feeder.register(command)
	command.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return command
}

// collectSoonerIfLarge spends a little more time on garbage collection, so that the heap of a large site does not double.
func collectSoonerIfLarge(site *model.Site) {
	const manyChargers, gcPercent = 5000, 40
	if len(site.Chargers) >= manyChargers && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
}

func (f *serveFlags) serve(command *cobra.Command) error {
	log, err := f.logger(command.ErrOrStderr())
	if err != nil {
		return err
	}
	config, err := f.config(command)
	if err != nil {
		return err
	}
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	config.Logger = log
	config.Join = func() (server.Feeder, error) { return f.feeder.join(f.data, log) }
	config.Files = &server.Files{
		Paths: []string{f.site, f.tariff}, EnvFile: f.envFile, Reload: hangUps,
		Load: func() (*model.Site, *model.Tariff, error) {
			in, err := f.reading.load(command, input.Files{Site: f.site, Tariff: f.tariff})
			if err != nil {
				return nil, nil, err
			}
			return in.Site, in.Tariff, nil
		},
	}
	if config.Control.Site, config.Control.Tariff, err = config.Files.Read(); err != nil {
		return err
	}
	collectSoonerIfLarge(config.Control.Site)
	// These may come from --env-file, which has now been read.
	config.Token, config.ViewerToken = os.Getenv("EVENWATT_TOKEN"), os.Getenv("EVENWATT_VIEWER_TOKEN")
	past, err := f.readPast(command, config.Control.Site)
	if err != nil {
		return err
	}
	secure := ""
	if f.tlsCert != "" {
		if config.TLS, err = server.TLS(f.tlsCert, f.tlsKey, f.tlsRSA); err != nil {
			return err
		}
		secure = "s"
	}

	listener, err := net.Listen("tcp", f.listen)
	if err != nil {
		return fmt.Errorf("%w; --listen chooses another address", err)
	}
	defer listener.Close()
	site, err := server.New(command.Context(), config)
	if err != nil {
		return err
	}
	f.learn(command.Context(), site.Controller(), past, log)
	address := listener.Addr().(*net.TCPAddr)
	host := server.Reachable(address)
	log.Info("serving", "pages", fmt.Sprintf("http%s://%s/", secure, host), "chargers", fmt.Sprintf("ws%s://%s/ocpp/<id>", secure, host))
	if address.IP.IsLoopback() {
		log.Info(fmt.Sprintf("only this machine can connect; for chargers on the network, add --listen :%d", address.Port))
	} else if config.TLS == nil {
		log.Warn("passwords and the token travel unencrypted; keep to a protected network, or add --tls-cert and --tls-key")
	}
	return site.Serve(command.Context(), listener)
}

func (f *serveFlags) config(command *cobra.Command) (server.Config, error) {
	config := server.Config{Control: control.Config{Slot: f.slot}, DataDir: f.data, PublicURL: f.publicURL}
	proxies, proxiesErr := server.ParseProxies(f.proxies)
	config.Proxies = proxies
	_, _, addressErr := net.SplitHostPort(f.listen)
	switch {
	case f.site == "":
		return config, usagef("--site is needed; evenwatt init writes a file to start from")
	case f.site == "-" || f.tariff == "-":
		return config, usagef("serve reads its files again when they change, so they cannot be standard input")
	case addressErr != nil:
		return config, usagef("--listen is %q; it must be like 127.0.0.1:8080 or :8080", f.listen)
	case proxiesErr != nil:
		return config, usagef("--trusted-proxy: %w", proxiesErr)
	case f.slot < time.Minute || time.Hour%f.slot != 0:
		return config, usagef("--slot is %v; it must be 1m or more, and divide an hour", f.slot)
	case !(f.limitKW >= 0):
		return config, usagef("--limit-kw is %g; it must be 0 or more", f.limitKW)
	case !(f.wear >= 0) || math.IsInf(f.wear, 1):
		return config, usagef("--wear is %g; it must be 0 or more", f.wear)
	case f.tlsRSA && f.tlsCert == "":
		return config, usagef("--tls-rsa needs --tls-cert and --tls-key")
	}
	if command.Flags().Changed("limit-kw") {
		config.Control.LimitKW = &f.limitKW
	}
	if command.Flags().Changed("wear") {
		config.Control.Wear = &f.wear
	}
	return config, nil
}

func (f *serveFlags) logger(out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		return nil, usagef("--log-level is %q; it must be debug, info, warn or error", f.logLevel)
	}
	options := &slog.HandlerOptions{Level: level}
	switch f.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(out, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(out, options)), nil
	}
	return nil, usagef("--log-format is %q; it must be text or json", f.logFormat)
}
