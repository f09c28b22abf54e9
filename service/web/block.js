// Which pictures a block shows, and in which order.

import { some } from "./format.js";
import { prepare } from "./pictures.js";

function shuffled(items) {
  const result = [...items];
  for (let last = result.length - 1; last > 0; last--) {
    const other = Math.floor(Math.random() * (last + 1));
    [result[last], result[other]] = [result[other], result[last]];
  }
  return result;
}

/** `count` of the pictures. None comes again until all have come, and then not twice in a row. */
function deal(pictures, count) {
  const dealt = [];
  while (dealt.length < count) {
    const round = shuffled(pictures);
    dealt.push(...(round[0] === dealt.at(-1) ? round.reverse() : round));
  }
  return dealt.slice(0, count);
}

/**
 * Decodes `settings.count` pictures of each category, and calls `progress` after each.
 * Gives the trials as { category, name, bitmap } in random order, and the names of unreadable files.
 */
export async function makeBlock(categories, settings, progress) {
  const decks = [];
  const unreadable = [];
  for (const [category, pictures] of categories) {
    const ready = [];
    for (const picture of shuffled(pictures)) {
      if (ready.length === settings.count) break;
      const bitmap = await prepare(picture, settings).catch(() => null);
      if (bitmap) ready.push({ category, name: picture.name, bitmap });
      else unreadable.push(picture.name);
      progress(decks.length * settings.count + ready.length);
    }
    if (!ready.length) {
      const names = some(pictures.map(({ name }) => name));
      throw new Error(
        `The browser can read no picture of "${category}" (${names}). Save them as PNG or JPEG.`,
      );
    }
    decks.push(deal(ready, settings.count));
  }
  const order = shuffled(decks.flatMap((deck) => deck.map(() => deck)));
  return { trials: order.map((deck) => deck.shift()), unreadable };
}
