// Shows the chosen event: its ring in every figure, its ellipse and rays on the maps, and its record section.
// With no event chosen, the section shows the first picks that belong to none, which follow the events in `extents`.
const KM_PER_DEG = 111.195
const index = events.selected.indices.at(-1) ?? events.get_length()
const event = index < events.get_length() ? events.get_row(index) : null

function spanOf(name) {
  const ends = extents.data[name]
  return index < ends.length ? [ends[index - 1] ?? 0, ends[index]] : [0, 0]
}

function setRange(range, start, end) {
  range.setv({start, end, reset_start: start, reset_end: end})
}

function showPicks() {
  const all = arrivals.data, [firstTrace, lastTrace] = spanOf("traces"), [first, last] = spanOf("arrivals")
  const shown = Object.fromEntries(picks.columns().map((name) => [name, []]))
  const rowOf = new Map(), labels = []
  for (let i = first; i < last; i++) {
    const name = sensors.data.name[all.sensor[i]], km = all.distance_km[i]
    if (!rowOf.has(all.sensor[i])) {
      rowOf.set(all.sensor[i], labels.length)
      labels.push(isNaN(km) ? name : `${name}  ${km.toFixed(km < 10 ? 1 : 0)} km`)
    }
    const row = rowOf.get(all.sensor[i]), wave = "PS"[all.is_s[i]], colour = colours[all.is_s[i]]
    const time = all.time_s[i], residual = all.residual_s[i], sigma = all.sigma_s[i]
    const pick = {
      sensor: name, wave, time, residual, colour, distance: km,
      early: time - sigma, late: time + sigma, predicted: time - residual, top: row - 0.45, bottom: row + 0.45,
      label: isNaN(residual) ? wave : `${wave} ${residual < 0 ? "−" : "+"}${Math.abs(residual).toFixed(2)}`,
      fill: all.used[i] ? colour : "white",
      used: all.used[i] && event ? "used" : "not used",
      why: firstTrace + row < lastTrace ? reasons.data[wave][firstTrace + row] : "",
    }
    for (const key in pick) shown[key].push(pick[key])
  }
  picks.data = shown
  const largest = 1.15 * Math.max(0.25, ...shown.residual.filter(isFinite).map(Math.abs))
  const distances = shown.distance.filter(isFinite), far = Math.max(1, ...distances), near = Math.min(far, ...distances)
  const margin = 0.08 * (far - near) + 1
  setRange(residuals.x_range, near - margin, far + margin)
  setRange(residuals.y_range, -largest, largest)
  rows.data = {label: labels}
  ticker.ticks = labels.map((_, row) => row)
  return [...rowOf.keys()]
}

function showTraces(rowCount) {
  const [first, last] = spanOf("traces"), start = extents.data.start[index] ?? 0, end = extents.data.end[index] ?? 1
  const times = Float32Array.from({length: limits.points}, (_, i) => start + (end - start) * i / (limits.points - 1))
  const ys = Array.from({length: last - first}, (_, row) => {
    const all = samples.data.value, offset = (first + row) * limits.points
    return times.map((_, i) => all[offset + i] == limits.missing ? NaN : row - 0.47 * all[offset + i] / 127)
  })
  traces.data = {xs: ys.map(() => times), ys}
  const bottom = Math.max(Math.min(rowCount, limits.rows), 3) - 0.4
  setRange(section.x_range, start, end)
  setRange(section.y_range, bottom, -0.6)
  time_axis.axis_label = event ? "Seconds after the origin" : "Seconds"
  return ys.length
}

function showOnMaps(sensorNumbers) {
  chosen.data = Object.fromEntries(chosen.columns().map((name) => [name, event ? [event[name] ?? event.size + 9] : []]))
  const isNear = event != null && !isNaN(event.x), outline = {x: [], y: []}
  for (let step = 0; isNear && step < 72; step++) {
    const along = event.major * Math.cos(step * Math.PI / 36), across = event.minor * Math.sin(step * Math.PI / 36)
    const sin = Math.sin(event.strike * Math.PI / 180), cos = Math.cos(event.strike * Math.PI / 180)
    outline.x.push(event.x + (along * sin + across * cos) / (KM_PER_DEG * Math.cos(event.y * Math.PI / 180)))
    outline.y.push(event.y + (along * cos - across * sin) / KM_PER_DEG)
  }
  ellipse.data = outline
  const used = isNear ? sensorNumbers.filter((number) => isUsed(sensors.data.name[number])) : []
  rays.data = {
    xs: used.map((number) => [event.x, sensors.data.x[number]]),
    ys: used.map((number) => [event.y, sensors.data.y[number]]),
  }
  const far = world_ellipses.data.event.indexOf(index)
  world_ellipse.data = {x: world_ellipses.data.x[far] ?? [], y: world_ellipses.data.y[far] ?? []}
}

function isUsed(name) {
  return picks.data.sensor.some((each, i) => each == name && picks.data.used[i] == "used")
}

function describe(rowCount, traceCount) {
  if (!event) return unlocated
  const size = isNaN(event.magnitude) ? "no magnitude" : `${event.type} ${event.magnitude.toFixed(1)}`
  const lacks = rowCount == 0 ? "The report has no room for its picks and records."
    : traceCount == 0 ? "The report has no room for its records."
    : traceCount < rowCount ? `Records are shown for the nearest ${traceCount} of ${rowCount} sensors; drag up for the rest.`
    : ""
  return `${event.time}, ${event.region}, ${size}. 90% ellipse ${event.major.toFixed(1)} by ${event.minor.toFixed(1)} km. `
    + `${event.note} ${lacks}`
}

const sensorNumbers = showPicks()
caption.text = describe(sensorNumbers.length, showTraces(sensorNumbers.length))
showOnMaps(sensorNumbers)
