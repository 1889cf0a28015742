package notify

import "context"

// Observed returns a receiver that reports each message which another has taken.
func Observed(receiver Receiver, taken func(Message)) Receiver {
	o := observed{receiver: receiver, taken: taken}
	if inner, refreshes := receiver.(refresher); refreshes {
		return refreshingObserved{observed: o, refresher: inner}
	}
	return o
}

type observed struct {
	receiver Receiver
	taken    func(Message)
}

type refreshingObserved struct {
	observed
	refresher
}

func (o observed) Send(ctx context.Context, m Message) error {
	err := o.receiver.Send(ctx, m)
	if err == nil {
		o.taken(m)
	}
	return err
}
