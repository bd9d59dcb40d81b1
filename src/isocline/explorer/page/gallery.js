// The catalogue, as cards to choose from.

import { ask } from "./ask.js";
import { $, caveat, element, typeset } from "./dom.js";

export function setUpGallery(onChoose) {
  const [dialog, cards, search] = ["#gallery", "#cards", "#search"].map((id) => $(id));

  function card({ name, title, summary, text }) {
    const equations = element("span", { className: "equations", ariaHidden: "true" });
    const onclick = () => {
      dialog.close();
      onChoose(text);
    };
    const words = [element("strong", {}, title), element("small", {}, summary)];
    return element("button", { name, onclick }, ...words, equations);
  }

  function filter() {
    const wanted = search.value.toLowerCase().split(/\s+/);
    for (const one of cards.children) {
      const words = `${one.name} ${one.textContent}`.toLowerCase();
      one.hidden = !wanted.every((word) => words.includes(word));
    }
  }

  search.addEventListener("input", filter);
  $("#open-gallery").addEventListener("click", async () => {
    dialog.showModal();
    if ($("button", cards)) return;
    const { models, refusal } = await ask("catalogue", {});
    cards.replaceChildren(...(refusal ? [caveat(refusal.message)] : models.map(card)));
    models?.forEach(({ mathml }, i) => typeset($(".equations", cards.children[i]), mathml));
    filter();
  });
}
