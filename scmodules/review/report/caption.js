// The chosen entry in words.
function element(name, text = "", className = "") {
  return Object.assign(document.createElement(name), {textContent: text, className})
}

function plural(count, noun) {
  return `${count} ${noun}${count == 1 ? "" : "s"}`
}

function fixed(value, decimals) {
  return isNaN(value) ? "" : value.toFixed(decimals).replace(/^-(0\.?0*)$/, "$1").replace("-", "−")
}

function sizeText(row) {
  if (isNaN(all.magnitude[row])) return "No magnitude"
  return `${all.magnitude_type[row]} ${fixed(all.magnitude[row], 1)}${all.is_bound[row] ? " or more" : ""}`
}

function placeText(row) {
  const decimals = all.major[row] > 100 ? 1 : 3
  const angle = (value, sides) => `${Math.abs(value).toFixed(decimals)}°${sides[+(value < 0)]}`
  const length = (km) => fixed(km, km < 100 ? 1 : 0)
  const error = isNaN(all.depth_sigma[row]) ? "" : ` ± ${length(all.depth_sigma[row])}`
  return `${angle(all.latitude[row], "NS")} ${angle(all.longitude[row], "EW")}, with a 90% ellipse of half-axes `
    + `${length(all.major[row])} and ${length(all.minor[row])} km. Depth ${length(all.depth[row])}${error} km`
    + `${all.is_fixed[row] ? ", assumed" : ""}.`
}

function beliefText(row) {
  const parts = []
  if (!isNaN(all.probability[row])) {
    parts.push(`${isSure(row) ? "Sure" : "Doubtful"}: probability ${fixed(all.probability[row], 2)}.`)
  }
  parts.push(`${plural(all.phases[row], "pick")} at ${plural(all.stations[row], "station")}.`)
  if (!isNaN(all.magnitude[row])) {
    const spread = isNaN(all.magnitude_spread[row]) ? "" : `, ± ${fixed(all.magnitude_spread[row], 1)}`
    parts.push(`Magnitude from ${plural(all.magnitude_stations[row], "station")}${spread}.`)
  }
  parts.push(all.kind[row] ? `Type: ${all.kind[row]}, probability ${fixed(all.kind_probability[row], 2)}.` : "Type: unsure.")
  return parts.join(" ")
}

function captionLines(row) {
  if (row == null) return ["Nothing is chosen", "Click a row or a dot."]
  if (all.list[row] == "events") {
    return [`${sizeText(row)}, ${all.time[row]}, ${all.region[row]}`, placeText(row), beliefText(row), all.note[row]]
  }
  const picks = `${plural(all.phases[row], "pick")} from ${all.time[row]}`
  if (all.list[row] == "unlocated") return [`No event: ${picks}`, "They are in no event, and in no refused group."]
  return [`Refused: ${picks}`, `Why: ${all.note[row]}. Probability ${fixed(all.probability[row], 2)}.`]
}

function drawCaption() {
  const row = state.chosen, [title, ...lines] = captionLines(row), caption = document.getElementById("caption")
  caption.replaceChildren(element("strong", title), ...lines.map((line) => element("p", line)))
  caption.className = row == null ? "" : all.list[row] == "events" && isSure(row) ? "sure" : "doubtful"
  document.getElementById("records").textContent = row == null ? "Records" : `Records: ${title}`
}
