// Listens to simulated nights with the page's own code, and prints the count at each stage.
import { readFileSync } from "node:fs";
import { estimate, nextSound } from "../cp_service/web/pages/static/night/estimate.js";

const { prior, nights, confidence } = JSON.parse(readFileSync(0));

function listen(sounds, most) {
  let heard = 0;
  for (let sound; heard < most && (sound = nextSound(prior, sounds)); heard++) {
    Object.assign(sound, { heardAs: sound.truth, drawn: true });
  }
  return { ...estimate(prior, sounds, confidence), heard };
}

// The order no longer matters once every doubtful sound is to be heard, and choosing takes time.
function listenToTheEnd(sounds) {
  const doubtful = sounds.filter((sound) => !sound.heardAs && prior.doubtful.includes(sound.band));
  doubtful.forEach((sound) => Object.assign(sound, { heardAs: sound.truth, drawn: true }));
  return { ...listen(sounds, Infinity), heard: sounds.filter((sound) => sound.heardAs).length };
}

const stages = nights.map((night) => {
  const sounds = night.map(([band, countedAs, truth]) => ({ band, countedAs, truth, audible: true }));
  return [listen(sounds, 0), listen(sounds, 100), listenToTheEnd(sounds)];
});
console.log(JSON.stringify(stages));
