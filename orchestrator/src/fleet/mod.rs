//! Where vehicles live: inside this process, each in its own, or on agents; and the real programs beside them.

pub mod agents;
mod broods;
pub mod cores;
mod crew;
mod errands;
mod inline;
mod printed;
mod processes;
pub mod programs;
mod timed;
pub mod vehicle;
mod wakers;
mod watch;
mod worker;

pub use self::agents::Remote;
pub use self::crew::Crew;
pub use self::inline::Inline;
pub use self::processes::Processes;
pub use self::timed::Timed;
pub use self::worker::STACK_BYTES;
