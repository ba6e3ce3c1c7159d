// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

struct Permitted { address token; uint256 amount; }
struct Permit { Permitted permitted; uint256 nonce; uint256 deadline; }
struct Destination { address to; uint256 amount; }

interface Permit2 {
    function permitWitnessTransferFrom(
        Permit calldata permit, Destination calldata destination, address owner,
        bytes32 witness, string calldata witnessType, bytes calldata signature
    ) external;
}

/// A stand-in for x402's upto proxy, which is in no package. It follows the SDK's ABI.
contract UptoProxy {
    struct Witness { address to; address facilitator; uint256 validAfter; }

    Permit2 public constant PERMIT2 = Permit2(0x000000000022D473030F116dDEE9F6B43aC78BA3);

    event Settled();

    error AmountExceedsPermitted();
    error PaymentTooEarly();
    error UnauthorizedFacilitator();

    function settle(
        Permit calldata permit, uint256 amount, address owner, Witness calldata witness, bytes calldata signature
    ) external {
        if (amount > permit.permitted.amount) revert AmountExceedsPermitted();
        if (block.timestamp < witness.validAfter) revert PaymentTooEarly();
        // The facilitator simulates with a call that has no sender.
        if (msg.sender != witness.facilitator && msg.sender != address(0)) revert UnauthorizedFacilitator();
        PERMIT2.permitWitnessTransferFrom(
            permit, Destination(witness.to, amount), owner,
            keccak256(abi.encode(keccak256("Witness(address to,address facilitator,uint256 validAfter)"), witness)),
            "Witness witness)TokenPermissions(address token,uint256 amount)Witness(address to,address facilitator,uint256 validAfter)",
            signature
        );
        emit Settled();
    }
}
