// The welcome page's game: the on-line canonical game, with the reader as one more trader.
"use strict";

class MinorityGame {
  // `actions` holds ±1 for each (pattern, agent, strategy), in that order.
  constructor(N, S, actions) {
    Object.assign(this, { N, S, actions, rounds: 0 });
    this.scores = new Float64Array(N * S);
    this.lastUse = new Float64Array(N * S);
  }

  // Play one round on a pattern, and return the total bid.
  round(pattern, ownBid = 0) {
    const { S, actions, scores, lastUse } = this;
    const row = pattern * scores.length;
    let total = ownBid;
    this.rounds += 1;
    for (let first = 0; first < scores.length; first += S) {
      let best = first;
      for (let k = first + 1; k < first + S; k++) if (scores[k] > scores[best]) best = k;
      total += actions[row + best];
      lastUse[best] = this.rounds;
    }
    for (let k = 0; k < scores.length; k++) scores[k] -= actions[row + k] * total;
    return total;
  }

  // How many strategies an agent has used in the later half of the rounds.
  inUse(agent) {
    const own = this.lastUse.subarray(agent * this.S, (agent + 1) * this.S);
    return own.filter((round) => round > this.rounds / 2).length;
  }

  lead(agent) {
    const own = this.scores.slice(agent * this.S, (agent + 1) * this.S).sort();
    return own.at(-1) - own.at(-2);
  }
}

// Whole percentages that add up to 100, by the method of the largest remainder.
function percentages(shares) {
  const whole = shares.map((share) => Math.floor(100 * share));
  const remainder = (k) => 100 * shares[k] - whole[k];
  const missing = 100 - whole.reduce((sum, part) => sum + part);
  const order = [...shares.keys()].sort((a, b) => remainder(b) - remainder(a));
  for (const k of order.slice(0, missing)) whole[k] += 1;
  return whole;
}

function startGame(root) {
  const [N, WATCHED, SWEEPS, POINTS] = [400, 40, 3000, 160];
  const FIRST_ROUNDS = 8000; // played before anything is shown, so that the plot is never empty
  const lessMotion = () => matchMedia("(prefers-reduced-motion: reduce)").matches;
  const { alphas, theory } = JSON.parse(root.dataset.theory);
  const part = (name) => root.querySelector(`[data-part=${name}]`);
  const [alpha, strategies] = [part("alpha"), part("S")];
  const range = (count) => [...Array(count).keys()];
  let game, P, pattern, trail, record, memory, frame;

  const nextPattern = () => Math.floor(Math.random() * P);
  const predicted = () => theory[game.S][alpha.value];

  function draw() {
    const last = game.rounds;
    const top = Math.max(1, ...trail.flatMap((point) => point.leads));
    [...part("scores").children].forEach((line, agent) => {
      // The root keeps the fickle traders in view while the frozen ones pull away.
      const height = (lead) => 97 - 95 * Math.sqrt(lead / top);
      const at = ({ round, leads }) => `${(100 * round) / last},${height(leads[agent])}`;
      line.setAttribute("points", trail.map(at).join(" "));
      line.setAttribute("class", game.inUse(agent) > 1 ? "fickle" : "frozen");
    });
    const counts = range(N).map((agent) => game.inUse(agent));
    const shares = range(game.S).map((k) => counts.filter((count) => count === k + 1).length / N);
    [...part("bars").children].forEach((row, index) => {
      const exact = predicted()?.[index];
      row.hidden = index >= game.S;
      if (row.hidden) return;
      row.classList.toggle("predicted", exact !== undefined);
      row.style.setProperty("--share", shares[index]);
      row.style.setProperty("--theory", exact ?? 0);
      row.querySelector("b").textContent = `${percentages(shares)[index]}%`;
      row.querySelector("small").textContent =
        exact === undefined ? "" : `predicted ${percentages(predicted())[index]}%`;
    });
    part("rounds").textContent = game.rounds.toLocaleString("en");
    const hint = { 1: " Last time on it, the sellers won.", [-1]: " Last time on it, the buyers won." };
    part("news").textContent = `Today's news is number ${pattern + 1} of ${P}.${hint[memory[pattern]] ?? ""}`;
  }

  function round(ownBid) {
    const total = game.round(pattern, ownBid);
    memory[pattern] = Math.sign(total);
    pattern = nextPattern();
    if (game.rounds % trail.every === 0) {
      trail.push({ round: game.rounds, leads: range(WATCHED).map((agent) => game.lead(agent)) });
      if (trail.length > POINTS)
        trail = Object.assign(trail.filter((_, k) => k % 2 === 0), { every: 2 * trail.every });
    }
    return total;
  }

  function pause(reason) {
    cancelAnimationFrame(frame);
    frame = null;
    part("play").textContent = "Play";
    part("result").textContent = reason;
    draw();
  }

  function play() {
    const end = game.rounds + SWEEPS * P;
    part("play").textContent = "Pause";
    part("result").textContent = "The crowd is playing, ever faster. Buy or sell to join in.";
    (function advance() {
      // A reader who prefers reduced motion sees only the end, as soon as it is computed.
      const still = lessMotion();
      const goal = still ? end : Math.min(end, 1.01 * game.rounds);
      const deadline = performance.now() + (still ? 40 : 12);
      while (game.rounds < goal && (game.rounds % 64 || performance.now() < deadline)) round(0);
      if (game.rounds < end) {
        if (!still) draw();
        frame = requestAnimationFrame(advance);
        return;
      }
      root.classList.add("finished");
      pause(
        predicted()
          ? "The crowd has sorted itself. One game lands close to the prediction."
          : "With so few kinds of news, the book has no prediction: the start decides.",
      );
    })();
  }

  function trade(bid) {
    const total = round(bid);
    const won = total * bid < 0;
    record = [record[0] + won, record[1] + 1];
    pause(
      `${(N + 1 + total) / 2} bought and ${(N + 1 - total) / 2} sold, so you ${won ? "win" : "lose"}. ` +
        `You have won ${record[0]} of ${record[1]}.`,
    );
  }

  function reset() {
    const S = strategies.valueAsNumber;
    root.classList.remove("finished");
    P = Math.round(alphas[alpha.value] * N);
    game = new MinorityGame(N, S, new Int8Array(P * N * S).map(() => (Math.random() < 0.5 ? 1 : -1)));
    trail = Object.assign([{ round: 0, leads: Array(WATCHED).fill(0) }], { every: 1 });
    [pattern, record, memory] = [nextPattern(), [0, 0], new Int8Array(P)];
    while (game.rounds < FIRST_ROUNDS) round(0);
    for (const [input, value] of [[alpha, alphas[alpha.value]], [strategies, S]]) {
      input.nextElementSibling.textContent = value;
      input.setAttribute("aria-valuetext", value);
    }
    pause(`Side with the minority of ${N} other traders, or press Play.`);
  }

  part("scores").innerHTML = "<polyline/>".repeat(WATCHED);
  part("buy").addEventListener("click", () => trade(1));
  part("sell").addEventListener("click", () => trade(-1));
  part("play").addEventListener("click", () =>
    frame ? pause("The game is paused. Buy or sell, or press Play to go on.") : play(),
  );
  part("reset").addEventListener("click", reset);
  for (const input of [alpha, strategies])
    input.addEventListener("input", () => {
      const running = frame;
      reset();
      if (running) play();
    });
  reset();
  if (!lessMotion()) play();
}

document.addEventListener("DOMContentLoaded", () =>
  document.querySelectorAll(".mg-game").forEach(startGame),
);
