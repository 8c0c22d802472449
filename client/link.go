package client

import "crabdb/codec"

// Link is a value that refers to the key of this name. [Client.Resolve] follows it.
type Link string

// MarshalJSON writes the link as {"_link": KEY}.
func (l Link) MarshalJSON() ([]byte, error) {
	link, err := codec.AppendLink(nil, l)
	if err != nil {
		return nil, err
	}
	return codec.AppendJSON(nil, link), nil
}

// UnmarshalJSON reads what [Link.MarshalJSON] writes.
func (l *Link) UnmarshalJSON(text []byte) error {
	link, err := codec.AppendFromJSON(nil, text)
	if err != nil {
		return err
	}
	return Decode(link, l)
}
