//! The parts that the binary plays when it is started by itself: the medium, a vehicle, the two processes that
//! hold a vehicle's programs, and the one that becomes SUMO.

use skidpad_node::Registry;

use crate::failure::Failure;
use crate::fleet::programs::{cabin, init};
use crate::fleet::vehicle;
use crate::host::role::{PARENT, bind_to};
use crate::run::medium;
use crate::scenario::sumo;

/// Plays a role if this process was started in one. This comes before the command line is parsed, since thousands of
/// vehicles would each pay for that in time and memory.
pub fn take_up(registry: &Registry) -> Option<Result<(), Failure>> {
    let parent = std::env::var(PARENT).ok()?;
    let mut arguments = std::env::args_os().skip(1);
    let role = arguments.next()?;
    let played = match role.to_str()? {
        "medium" => bind_to(&parent, "medium").and_then(|()| medium::play_role(registry)),
        "vehicle" => bind_to(&parent, &arguments.next()?.to_string_lossy())
            .and_then(|()| vehicle::play_role(registry, &parent)),
        "cabin" => bind_to(&parent, "cabin").and_then(|()| cabin::play_role()),
        "sumo" => bind_to(&parent, "sumo").and_then(|()| sumo::play_role(arguments)),
        "init" => init::play_role(),
        _ => return None,
    };
    Some(played.map_err(Failure::Run))
}
