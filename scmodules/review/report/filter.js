// Applies the sliders to the table and to every figure. A slider at its end lets all through, also what has no value.
const all = events.data
const within = (value, [low, high], slider) => (low <= slider.start || value >= low) && (high >= slider.end || value <= high)
const kept = [...all.ms.keys()].filter((i) =>
  within(all.ms[i], time.value, time)
  && within(all.magnitude[i], magnitude.value, magnitude)
  && all.stations[i] >= stations.value
  && (error.value >= error.end || all.major[i] <= error.value)
  && `${all.time[i]} ${all.region[i]} ${all.method[i]}`.toLowerCase().includes(words.value_input.trim().toLowerCase()))
filter.indices = kept
const times = kept.map((i) => all.ms[i]).sort((a, b) => a - b)
cumulative.data = {ms: [...times.slice(0, 1), ...times], count: times.length ? [0, ...times.map((_, i) => i + 1)] : []}
count.text = `${kept.length} of ${all.ms.length} events`
