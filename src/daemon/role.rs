use crate::store::postgres::lease::Epoch;
#[derive(Clone, Debug, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum ReplicaRole {
    Leader(Epoch),
    Standby,
    /// The database is out of reach, for this reason.
    CutOff(String),
}

impl ReplicaRole {
    pub fn name(&self) -> &'static str {
        self.into()
    }

    pub fn database_error(&self) -> Option<&str> {
        if let ReplicaRole::CutOff(error) = self { Some(error) } else { None }
    }
}
