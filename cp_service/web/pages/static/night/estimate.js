// The count of coughs and its interval, as model/counting/bands.py works it out and explains it.

const DRAWS = 1000; // The service reads its interval from so many evenly spread draws.
const NEGLIGIBLE = 18; // in the log of a night's chance
const WORTH_HEARING = 0.004; // the least share of the variance that a sure sound must take away

const sum = (values) => values.reduce((total, value) => total + value, 0);
const isHeard = (sound) => Boolean(sound.heardAs) && sound.heardAs !== "cannot tell";
const isOpen = (sound) => sound.audible && !sound.heardAs;

export function estimate(prior, sounds, confidence) {
  const tallies = tally(prior, sounds);
  const unheard = unheardCoughs(prior, tallies);
  const { mean, variance, missedShare } = unheard;
  const missed = (tallies.heardCoughs + mean + 0.5) * missedShare;
  const allVariance = variance * (1 + missedShare) ** 2 + missed + (prior.missedSpread * missed) ** 2;
  const outer = Math.min(Math.floor(((1 - confidence + 1e-12) / 2) * DRAWS), DRAWS / 2 - 1);
  const bound = (draw) => tallies.heardCoughs + gammaDraw(mean + missed, allVariance, draw);
  const middle = Math.round(tallies.heardCoughs + gammaDraw(mean, variance, DRAWS / 2));
  return {
    estimate: middle,
    low: Math.min(middle, Math.floor(bound(outer))),
    high: Math.max(middle, Math.ceil(bound(DRAWS - 1 - outer))),
    counted: sounds.filter((sound) => (isHeard(sound) ? sound.heardAs : sound.countedAs) === "cough").length,
    checked:
      sounds.some(isHeard) &&
      sounds.every((sound) => isHeard(sound) || !prior.doubtful.includes(sound.band)) &&
      !bandsWorthHearing(prior, sounds, unheard).length,
  };
}

// By chance within the best band, so that the sounds heard can stand for the rest of it.
export function nextSound(prior, sounds) {
  const [best] = bandsWorthHearing(prior, sounds, unheardCoughs(prior, tally(prior, sounds)));
  const own = sounds.filter((sound) => isOpen(sound) && sound.band === best);
  return own[Math.floor(Math.random() * own.length)] ?? null;
}

// First the one in which another answer takes most from the variance.
function bandsWorthHearing(prior, sounds, { gains, variance }) {
  return [...new Set(sounds.filter(isOpen).map((sound) => sound.band))]
    .filter((band) => prior.doubtful.includes(band) || gains[band - 1] > WORTH_HEARING * (variance + 4))
    .sort((one, other) => gains[other - 1] - gains[one - 1]);
}

// Band 0 is left out of every list, so a band's place is one less than its number.
function tally(prior, sounds) {
  const [unheard, coughs, others] = [0, 1, 2].map(() => prior.coughs[0].slice(1).fill(0));
  let heardCoughs = 0;
  for (const sound of sounds) {
    heardCoughs += sound.heardAs === "cough";
    if (!sound.band) continue;
    if (!isHeard(sound)) unheard[sound.band - 1] += 1;
    else if (sound.drawn) (sound.heardAs === "cough" ? coughs : others)[sound.band - 1] += 1;
  }
  return { unheard, coughs, others, heardCoughs };
}

function unheardCoughs(prior, { unheard, coughs, others }) {
  const { nights, weights } = weigh(prior, unheard, coughs, others);
  const expect = (valueOf) => nights.reduce((total, night, n) => total + weights[n] * valueOf(night, n), 0);
  const bands = unheard.map((count, band) => {
    const expected = expect((night) => night.chances[band]);
    const size = prior.sharesTrusted / (expected * (1 - expected));
    const total = size + coughs[band] + others[band];
    const chance = (size * expected + coughs[band]) / total;
    const doubt = (chance * (1 - chance) * (total + count)) / (total + 1);
    return { count, expected, trust: size / total, chance, doubt };
  });
  const byNight = nights.map(({ chances }) =>
    bands.reduce((total, { count, trust }, band) => total + count * trust * chances[band], 0),
  );
  const usual = expect((_, n) => byNight[n]);
  const means = bands.map(({ count, chance }) => count * chance);
  const between = expect((_, n) => (byNight[n] - usual) ** 2);
  const together = prior.unforeseen * sum(means.slice(0, prior.doubtful.length));
  return {
    mean: sum(means),
    variance: between + sum(bands.map(({ count, doubt }) => count * doubt)) + together ** 2,
    missedShare: expect((night) => night.missed),
    gains: bands.map(({ trust, chance, doubt }, band) => {
      const shared = trust * expect((night, n) => (byNight[n] - usual) * night.chances[band]);
      return (shared + doubt) ** 2 / (chance * (1 - chance));
    }),
  };
}

// The nights that could have given these sounds, with their chances.
function weigh(prior, unheard, coughs, others) {
  const counts = unheard.map((count, band) => count + coughs[band] + others[band]);
  const total = sum(counts);
  const ofCount = counts.map((count) => 1 / (1 + count / prior.countsTrusted));
  const ofHeard = coughs.map((yes, band) => {
    const no = others[band];
    return 1 / (1 + ((yes + 0.5) * (no + 0.5)) / (yes + no + 1) / prior.sharesTrusted);
  });
  const all = possibleNights(prior);
  const fits = all.map(({ logPrior, shares, logShares, logYes, logNo }) => {
    let fit = logPrior;
    for (let band = 0; band < counts.length; band++) {
      fit += ofCount[band] * (counts[band] * logShares[band] - total * shares[band]);
      fit += ofHeard[band] * (coughs[band] * logYes[band] + others[band] * logNo[band]);
    }
    return fit;
  });
  const best = fits.reduce((one, other) => Math.max(one, other));
  const isLikely = (_, n) => fits[n] > best - NEGLIGIBLE;
  const weights = fits.filter(isLikely).map((fit) => Math.exp(fit - best));
  const whole = sum(weights);
  return { nights: all.filter(isLikely), weights: weights.map((weight) => weight / whole) };
}

const nightsByPrior = new WeakMap();

function possibleNights(prior) {
  if (!nightsByPrior.has(prior)) {
    const nights = prior.coughs.flatMap((coughs, c) =>
      prior.others.flatMap((others, o) =>
        prior.logOdds.map((logOdds) =>
          night(prior, coughs, others, logOdds, prior.coughWeights[c] + prior.otherWeights[o]),
        ),
      ),
    );
    nightsByPrior.set(prior, nights);
  }
  return nightsByPrior.get(prior);
}

function night(prior, [under, ...coughs], [, ...others], logOdds, logPrior) {
  const share = 1 / (1 + Math.exp(-logOdds));
  const likeCoughs = coughs.map((own) => (share * own) / (1 - under));
  const shares = likeCoughs.map((own, band) => own + (1 - share) * others[band]);
  const chances = likeCoughs.map((own, band) => ((1 - prior.echoes[band]) * own) / shares[band]);
  return {
    logPrior,
    shares,
    chances,
    logShares: shares.map(Math.log),
    logYes: chances.map(Math.log),
    logNo: chances.map((chance) => Math.log1p(-chance)),
    missed: under / (1 - under) + prior.noEvent,
  };
}

// Wilson and Hilferty's approximation.
function gammaDraw(mean, variance, draw) {
  const ninth = variance / (9 * Math.max(mean, 1e-6) ** 2);
  return mean * Math.max(1 - ninth + normalQuantile((draw + 0.5) / DRAWS) * Math.sqrt(ninth), 0) ** 3;
}

// Newton's method on the series of the normal distribution.
function normalQuantile(level) {
  let z = 0;
  for (let step = 0; step < 30; step++) {
    let [term, series] = [z, z];
    for (let n = 3; n < 120; n += 2) series += term *= (z * z) / n;
    z += ((level - 0.5) * Math.sqrt(2 * Math.PI)) / Math.exp((-z * z) / 2) - series;
  }
  return z;
}
