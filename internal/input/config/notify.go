package config

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	maxReceivers       = 20
	defaultNotifyAfter = time.Minute
)

type receiverKeys struct {
	Name     string        `yaml:"name"`
	URL      string        `yaml:"url"`
	Token    string        `yaml:"token"`
	User     string        `yaml:"user"`
	Password string        `yaml:"password"`
	From     string        `yaml:"from"`
	To       *yamldoc.Node `yaml:"to"`
	After    time.Duration `yaml:"after"`
	Only     []string      `yaml:"only"`
	Except   []string      `yaml:"except"`
}

func parseReceivers(nodes []*yamldoc.Node) (receivers []model.Receiver, err error) {
	for i, node := range nodes {
		if i == maxReceivers {
			return nil, node.Errorf("notify has more than the limit of %d receivers", maxReceivers)
		}
		keys := receiverKeys{After: defaultNotifyAfter}
		if err := node.Decode(&keys); err != nil {
			return nil, err
		}
		receiver := model.Receiver{
			Name: cmp.Or(source.Printable(keys.Name), fmt.Sprintf("receiver %d", i+1)), URL: keys.URL,
			Token: keys.Token, User: keys.User, Password: keys.Password,
			From: keys.From, To: texts(keys.To), After: keys.After, Only: keys.Only, Except: keys.Except,
		}
		if err := receiver.Validate(); err != nil {
			return nil, node.Blame(err)
		}
		if slices.ContainsFunc(receivers, func(other model.Receiver) bool { return other.Name == receiver.Name }) {
			return nil, node.At("name").Errorf("name %s is used twice", source.Quote(receiver.Name))
		}
		receivers = append(receivers, receiver)
	}
	return receivers, nil
}
