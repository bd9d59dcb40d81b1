// Small helpers for the document. Strings given to them are always text, never markup.

export const $ = (selector, within = document) => within.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Fill a select from [value, words] pairs, leaving it alone if they are the same. */
export function offer(select, pairs, chosen) {
  const key = JSON.stringify(pairs);
  if (select.dataset.key !== key) {
    select.dataset.key = key;
    select.replaceChildren(...pairs.map(([value, words]) => new Option(words, value)));
  }
  select.value = chosen;
  return select;
}

/** Typeset mathematics, in which the server has escaped every word, shrunk towards fitting. */
export function typeset(box, mathml) {
  box.innerHTML = mathml;
  const { width, height } = $("math > *", box).getBoundingClientRect();
  const room = 0.9 * Math.min(box.clientWidth / width, box.clientHeight / height);
  $("math", box).style.fontSize = `${Math.max(0.62, Math.min(1, room || 1))}em`;
}

export const caveat = (words) => element("p", { className: "caveat" }, words);

export function notify(words = "") {
  $("#notice").textContent = words;
}

/** A function that acts once it has not been called for a while. */
export function debounced(action, milliseconds) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  };
}
