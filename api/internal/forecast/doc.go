// Package forecast says what each sensor will read, from its own past and its neighbours'.
//
// For one sensor and one lead, a model regresses the coming change on the recent changes
// there and along the network, and on how the sensor usually reads at that time of day.
// It is fitted for the median, so spikes weigh little, and once for each of three levels,
// since a river in spate is another river. A second regression gives the spread.
//
// Three things always hold:
//
//   - A forecast made at T depends on the settings and on the readings timed up to T, and on
//     nothing else. The cache only saves work.
//   - Models are learnt at epochs that the calendar fixes, from the readings before them. The
//     time between epochs is a sixteenth to an eighth of the sensor's history.
//   - Each forecast first tries its model on the recent past. As far as that did worse
//     than "no change", the forecast gives way to "no change". So does part of one whose
//     inputs are far beyond any that the model was fitted to.
package forecast
