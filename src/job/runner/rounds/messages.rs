//! What rank 0 broadcasts to the other ranks.

use bincode::config::standard;
use bincode::serde::{decode_from_slice, encode_to_vec};
use serde::{Deserialize, Serialize};

use super::work::{Round, Work};
use crate::job::runner::health::lookout::Leadership;
use crate::job::runner::world::{Idle, World};

/// The order of these never changes, so that another build still understands that it is refused.
#[derive(Serialize, Deserialize)]
pub enum Message {
    Plan(Work),
    Round(Round),
    Finish,
    /// Every rank is to join the roster.
    Introduce,
    Welcome(Leadership),
}

/// Rank 0's side of a broadcast.
pub fn send(world: &dyn World, message: &Message, idle: Idle) {
    let bytes = encode_to_vec(message, standard()).expect("plain data can be encoded");
    world.broadcast(bytes, idle);
}

/// The other ranks' side of a broadcast.
pub fn receive(world: &dyn World, idle: Idle) -> Message {
    let bytes = world.broadcast(Vec::new(), idle);
    let (message, _length) = decode_from_slice(&bytes, standard()).expect("all ranks run the same release");
    message
}
