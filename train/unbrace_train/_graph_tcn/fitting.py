"""The training loop."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import tensorflow as tf
from tqdm import tqdm

from unbrace_edge._body.skeleton import BLOCK_SAMPLES
from unbrace_edge._errors import InputError
from unbrace_edge._features.stream import EMG_WIDTH
from unbrace_train._datasets.arrays import fingerprint, read_arrays, write_arrays
from unbrace_train._datasets.dataset import Dataset
from unbrace_train._graph_tcn.batches import SEQUENCE_BLOCKS, Batches
from unbrace_train._graph_tcn.network import Network
from unbrace_train._graph_tcn.options import Options
from unbrace_train._losses.cfcc import ACTIVITY_GAMMA, cfcc, class_weights
from unbrace_train._methods.interface import Settings

DEFAULT_EPOCHS = 50
_FEWEST_STEPS_AN_EPOCH = 3
_WARM_UP_SHARE = 0.05
_FINE_TUNING_RATE_SHARE = 0.2
_SMALLEST_INPUT_SIZE = 0.08
_MEAN_GAIN = 12.0
_CHECKPOINT_EVERY_S = 30


class _AdamW:
    """Adam with decoupled weight decay, over all weights as one vector.

    Keras's optimizers update weight by weight, which for a network this small takes as long as the gradient does.
    """

    def __init__(self, weights: list[tf.Variable], weight_decay: float) -> None:
        self._weights = weights
        self._sizes = [int(np.prod(weight.shape)) for weight in weights]
        self._decay = np.repeat([weight_decay * (len(w.shape) > 1) for w in weights], self._sizes).astype(np.float32)
        self.state = [tf.Variable(tf.zeros(shape)) for shape in ([sum(self._sizes)], [sum(self._sizes)], [])]

    def apply(self, gradients: list[tf.Tensor], rate: tf.Tensor) -> None:
        mean, square, steps = self.state
        values, gradient = (tf.concat([tf.reshape(t, [-1]) for t in ts], 0) for ts in (self._weights, gradients))
        gradient = tf.clip_by_norm(gradient, 1.0)
        steps.assign_add(1)
        mean.assign(0.9 * mean + 0.1 * gradient)
        square.assign(0.99 * square + 0.01 * gradient * gradient)
        direction = mean / (1 - 0.9**steps) / (tf.sqrt(square / (1 - 0.99**steps)) + 1e-8)
        updated = tf.split(values - rate * (direction + self._decay * values), self._sizes)
        for weight, new in zip(self._weights, updated, strict=True):
            weight.assign(tf.reshape(new, weight.shape))


def fit_network(network: Network, dataset: Dataset, settings: Settings, options: Options) -> None:
    """Train in place. An epoch draws as much time as the dataset holds. The last weights are kept, not the best."""
    batches = Batches(dataset, settings.sensors, options)
    if not settings.start_from:
        rows = batches.draw(np.random.default_rng(settings.seed), 128).rows[..., :-EMG_WIDTH]
        sizes = np.sqrt((rows**2).sum(axis=(0, 1)) / np.maximum((rows != 0).sum(axis=(0, 1)), 1))
        network.graph.input_scales.assign(1 / np.maximum(sizes, _SMALLEST_INPUT_SIZE))
    weights = [weight.value for weight in network.trainable_weights]
    optimizer = _AdamW(weights, options.weight_decay)
    train_step = _train_step(network, weights, optimizer, dataset, options)

    epochs = settings.epochs or DEFAULT_EPOCHS
    blocks = sum(map(len, dataset.takes)) / BLOCK_SAMPLES
    steps = max(round(blocks / (SEQUENCE_BLOCKS * options.batch_size)), _FEWEST_STEPS_AN_EPOCH)
    peak_rate = options.learning_rate * (_FINE_TUNING_RATE_SHARE if settings.start_from else 1)
    checkpoint = _Checkpoint(weights + optimizer.state, dataset, settings)
    first_epoch, started_s = checkpoint.restore(), time.process_time()
    hidden = not settings.show_progress
    with tqdm(
        range(first_epoch, epochs), "graph-tcn", epochs, unit="epoch", initial=first_epoch, disable=hidden
    ) as bar:
        for epoch in bar:
            rng, losses = np.random.default_rng([settings.seed, epoch]), []
            for step in range(steps):
                spent = (time.process_time() - started_s) / settings.budget_s if settings.budget_s else 0.0
                if spent >= 1:
                    return
                rate = peak_rate * _schedule(max((epoch + (step + 0.5) / steps) / epochs, spent))
                batch = batches.draw(rng, options.batch_size)
                losses.append(float(train_step(batch.rows, batch.activity, batch.behavior, np.float32(rate))))
            if not np.isfinite(losses).all():
                raise InputError("training diverged; lower the learning_rate option")
            bar.set_postfix(loss=f"{np.mean(losses):.4f}", refresh=False)
            checkpoint.save(epoch + 1)


def _schedule(progress: float) -> float:
    return float(min(progress / _WARM_UP_SHARE, 1) * (1 + np.cos(np.pi * progress)) / 2)


def _train_step(
    network: Network, weights: list[tf.Variable], optimizer: _AdamW, dataset: Dataset, options: Options
) -> Callable[..., tf.Tensor]:
    def balance(labels: list[np.typing.NDArray[np.generic]], classes: int) -> np.typing.ArrayLike:
        per_block = np.concatenate([values[::BLOCK_SAMPLES] for values in labels])
        return classes * class_weights([(per_block == label).sum() for label in range(classes)], options.beta)

    behavior_weights = balance([np.round(take.behavior) for take in dataset.takes], 2)
    activity_count = len(dataset.activities)
    activity_weights = balance([take.activity for take in dataset.takes], activity_count) if activity_count else None

    @tf.function(autograph=False)
    def train_step(rows: tf.Tensor, activity: tf.Tensor, behavior: tf.Tensor, rate: tf.Tensor) -> tf.Tensor:
        with tf.GradientTape() as tape:
            outputs = network.sequences(rows, training=True)
            scores = tf.concat([1 - outputs["behavior"], outputs["behavior"]], -1)
            # Focusing shrinks a loss by about 2^gamma, which would leave the activity in charge of the shared layers.
            losses = cfcc(tf.reshape(behavior, [-1]), scores, behavior_weights, options.behavior_gamma)
            losses *= 2**options.behavior_gamma
            if dataset.segmented:
                losses = (losses / 2 + _repetition_losses(behavior, outputs["behavior"])) / 2
            if activity_weights is not None:
                probabilities = tf.nn.softmax(outputs["activity"])
                losses += cfcc(tf.reshape(activity, [-1]), probabilities, activity_weights, ACTIVITY_GAMMA)
            loss = tf.reduce_mean(losses)
        optimizer.apply(tape.gradient(loss, weights), rate)
        return loss

    return train_step  # type: ignore[no-any-return]


def _repetition_losses(labels: tf.Tensor, scores: tf.Tensor) -> tf.Tensor:
    """Cross-entropy on each repetition's mean score, given to each of its blocks.

    A fault may show only halfway through, and the blocks before it would otherwise pull the mean below one half.
    """
    flat_labels, count = tf.reshape(labels, [-1]), labels.shape[1]
    starts = tf.concat([tf.ones_like(labels[:1]), tf.cast(labels[1:] != labels[:-1], tf.int32)], 0)
    repetitions = tf.reshape((tf.cumsum(starts) - 1) * count + tf.range(count), [-1])
    means = tf.gather(tf.math.unsorted_segment_mean(scores[:, 0], repetitions, flat_labels.shape[0]), repetitions)
    losses = tf.nn.sigmoid_cross_entropy_with_logits(tf.cast(flat_labels == 1, tf.float32), (means - 0.5) * _MEAN_GAIN)
    return losses * tf.cast(flat_labels >= 0, tf.float32)


class _Checkpoint:
    """Progress on disk. It is taken up only by a run of the same data and settings."""

    def __init__(self, variables: list[tf.Variable], dataset: Dataset, settings: Settings) -> None:
        self._variables = variables
        self._path: Path | None = settings.checkpoints and settings.checkpoints / "graph-tcn.npz"
        asked = (
            settings.sensors,
            settings.epochs,
            settings.seed,
            sorted(settings.options.items()),
            settings.start_from,
        )
        self._run = f"{fingerprint(dataset)} {asked}" if self._path else ""
        self._saved_s = time.monotonic()

    def restore(self) -> int:
        """How many epochs are already done."""
        if not (self._path and self._path.exists()) or (saved := read_arrays(self._path))["run"] != self._run:
            return 0
        for index, variable in enumerate(self._variables):
            variable.assign(saved[str(index)])
        return int(saved["epochs"])

    def save(self, epochs: int) -> None:
        if self._path and time.monotonic() - self._saved_s >= _CHECKPOINT_EVERY_S:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            arrays = {str(index): variable.numpy() for index, variable in enumerate(self._variables)}
            write_arrays(self._path, arrays | {"run": np.array(self._run), "epochs": np.array(epochs)})
            self._saved_s = time.monotonic()
